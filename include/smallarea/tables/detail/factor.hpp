#pragma once

#include <algorithm>
#include <iterator>
#include <smallarea/core/error.hpp>
#include <vector>

namespace smallarea::detail {

/// A dense array over a few of a table's dimensions, which are in ascending order.
struct factor {
  factor() : values{1} {}

  /// `sizes` has the number of levels of every dimension of the table.
  factor(std::vector<index> chosen, const std::vector<index>& sizes, double value)
      : dimensions{std::move(chosen)} {
    constexpr double most_values = 1 << 25;
    std::ranges::sort(dimensions);
    dimensions.erase(std::unique(dimensions.begin(), dimensions.end()), dimensions.end());
    double count = 1;
    for (const index j : dimensions) {
      strides.push_back(static_cast<index>(count));
      count *= static_cast<double>(sizes[j]);
      if (count > most_values)
        reject("the margins involve over ", static_cast<index>(most_values),
               " combinations of levels at once. Use margins of fewer dimensions");
    }
    values.assign(static_cast<std::size_t>(count), value);
  }

  [[nodiscard]] index size() const { return std::ssize(values); }
  [[nodiscard]] bool has(index dimension) const {
    return std::ranges::binary_search(dimensions, dimension);
  }

  /// From a level for every dimension of the table.
  [[nodiscard]] index position(const int* codes) const {
    index sum = 0;
    for (std::size_t i = 0; i < dimensions.size(); ++i) sum += strides[i] * codes[dimensions[i]];
    return sum;
  }

  /// Calls visit(position, codes) for each entry; the other dimensions' codes are 0.
  template <std::invocable<index, const int*> Visit>
  void for_each(const std::vector<index>& sizes, const Visit& visit) const {
    std::vector<int> codes(sizes.size());
    for (index position = 0; position < size(); ++position) {
      visit(position, codes.data());
      for (const index j : dimensions) {
        if (++codes[j] < sizes[j]) break;
        codes[j] = 0;
      }
    }
  }

  std::vector<index> dimensions;
  std::vector<index> strides;
  std::vector<double> values;
};

inline std::vector<index> joint_dimensions(const std::vector<index>& a,
                                           const std::vector<index>& b) {
  std::vector<index> both;
  std::ranges::set_union(a, b, std::back_inserter(both));
  return both;
}

/// The product of some factors, summed over all but the kept dimensions among theirs.
inline factor multiply_and_sum(const std::vector<factor>& parts, const std::vector<index>& kept,
                               const std::vector<index>& sizes) {
  factor result{kept, sizes, 0};
  std::vector<index> all = result.dimensions;
  for (const factor& part : parts) all = joint_dimensions(all, part.dimensions);
  factor{all, sizes, 0}.for_each(sizes, [&](index /*position*/, const int* codes) {
    double product = 1;
    for (const factor& part : parts) product *= part.values[part.position(codes)];
    result.values[result.position(codes)] += product;
  });
  return result;
}

/// The same over every cell of a table, stored or not. Dimensions are summed out one at a time, the
/// cheapest first, so the cost follows the factors' sizes and not the table's.
inline factor sum_over_table(std::vector<factor> parts, const std::vector<index>& kept,
                             const std::vector<index>& sizes) {
  std::vector<index> left;
  for (index j = 0; j < std::ssize(sizes); ++j) {
    if (std::ranges::count(kept, j) == 0) left.push_back(j);
  }
  const auto linked_to = [&](index dimension) {
    std::vector<index> linked;
    for (const factor& part : parts) {
      if (part.has(dimension)) linked = joint_dimensions(linked, part.dimensions);
    }
    return linked;
  };
  while (!left.empty()) {
    const index next = *std::ranges::min_element(left, {}, [&](index dimension) {
      double cost = 1;
      for (const index j : linked_to(dimension)) cost *= static_cast<double>(sizes[j]);
      return cost;
    });
    std::vector<index> rest = linked_to(next);
    std::erase(rest, next);
    std::erase(left, next);
    const auto first = std::stable_partition(parts.begin(), parts.end(),
                                             [&](const factor& part) { return !part.has(next); });
    std::vector<factor> taken{std::make_move_iterator(first), std::make_move_iterator(parts.end())};
    parts.erase(first, parts.end());
    taken.emplace_back(std::vector{next}, sizes, 1);
    parts.push_back(multiply_and_sum(taken, rest, sizes));
  }
  return multiply_and_sum(parts, kept, sizes);
}

}  // namespace smallarea::detail
