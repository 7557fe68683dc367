#pragma once

#include <iterator>
#include <smallarea/core/error.hpp>

namespace smallarea::detail {

/// A dense array over a few of a table's dimensions, which are in ascending order.
template <real_scalar Real>
struct factor {
  factor() : values{Real(1)} {}

  /// `sizes` has the number of levels of every dimension of the table.
  factor(std::vector<index_t> chosen, const std::vector<index_t>& sizes, Real value)
      : dimensions{std::move(chosen)} {
    constexpr double most_values = 1 << 25;
    std::ranges::sort(dimensions);
    dimensions.erase(std::unique(dimensions.begin(), dimensions.end()), dimensions.end());
    double count = 1;
    for (const index_t j : dimensions) {
      strides.push_back(static_cast<index_t>(count));
      count *= static_cast<double>(sizes[j]);
      if (count > most_values)
        reject("the margins involve over ", static_cast<index_t>(most_values),
               " combinations of levels at once. Use margins of fewer dimensions");
    }
    values.assign(static_cast<std::size_t>(count), value);
  }

  [[nodiscard]] index_t size() const { return std::ssize(values); }
  [[nodiscard]] bool has(index_t dimension) const {
    return std::ranges::binary_search(dimensions, dimension);
  }

  /// From a level for every dimension of the table.
  [[nodiscard]] index_t position(const int* codes) const {
    index_t sum = 0;
    for (std::size_t i = 0; i < dimensions.size(); ++i) sum += strides[i] * codes[dimensions[i]];
    return sum;
  }

  /// Calls visit(position, codes) for each entry; the other dimensions' codes are 0.
  template <std::invocable<index_t, const int*> Visit>
  void for_each(const std::vector<index_t>& sizes, const Visit& visit) const {
    std::vector<int> codes(sizes.size());
    for (index_t position = 0; position < size(); ++position) {
      visit(position, codes.data());
      for (const index_t j : dimensions) {
        if (++codes[j] < sizes[j]) break;
        codes[j] = 0;
      }
    }
  }

  std::vector<index_t> dimensions;
  std::vector<index_t> strides;
  std::vector<Real> values;
};

inline std::vector<index_t> joint_dimensions(const std::vector<index_t>& a,
                                             const std::vector<index_t>& b) {
  std::vector<index_t> both;
  std::ranges::set_union(a, b, std::back_inserter(both));
  return both;
}

/// The product of some factors, summed over all but the kept dimensions among theirs.
template <real_scalar Real>
factor<Real> multiply_and_sum(const std::vector<factor<Real>>& parts,
                              const std::vector<index_t>& kept, const std::vector<index_t>& sizes) {
  factor<Real> result{kept, sizes, 0};
  std::vector<index_t> all = result.dimensions;
  for (const factor<Real>& part : parts) all = joint_dimensions(all, part.dimensions);
  factor<Real>{all, sizes, 0}.for_each(sizes, [&](index_t /*position*/, const int* codes) {
    Real product = 1;
    for (const factor<Real>& part : parts) product *= part.values[part.position(codes)];
    result.values[result.position(codes)] += product;
  });
  return result;
}

/// The same over every cell of a table, stored or not. Dimensions are summed out one at a time, the
/// cheapest first, so the cost follows the factors' sizes and not the table's.
template <real_scalar Real>
factor<Real> sum_over_table(std::vector<factor<Real>> parts, const std::vector<index_t>& kept,
                            const std::vector<index_t>& sizes) {
  std::vector<index_t> left;
  for (index_t j = 0; j < std::ssize(sizes); ++j) {
    if (std::ranges::count(kept, j) == 0) left.push_back(j);
  }
  const auto linked_to = [&](index_t dimension) {
    std::vector<index_t> linked;
    for (const factor<Real>& part : parts) {
      if (part.has(dimension)) linked = joint_dimensions(linked, part.dimensions);
    }
    return linked;
  };
  while (!left.empty()) {
    const index_t next = *std::ranges::min_element(left, {}, [&](index_t dimension) {
      double cost = 1;
      for (const index_t j : linked_to(dimension)) cost *= static_cast<double>(sizes[j]);
      return cost;
    });
    std::vector<index_t> rest = linked_to(next);
    std::erase(rest, next);
    std::erase(left, next);
    const auto first = std::stable_partition(
        parts.begin(), parts.end(), [&](const factor<Real>& part) { return !part.has(next); });
    std::vector<factor<Real>> taken{std::make_move_iterator(first),
                                    std::make_move_iterator(parts.end())};
    parts.erase(first, parts.end());
    taken.emplace_back(std::vector{next}, sizes, 1);
    parts.push_back(multiply_and_sum(taken, rest, sizes));
  }
  return multiply_and_sum(parts, kept, sizes);
}

}  // namespace smallarea::detail
