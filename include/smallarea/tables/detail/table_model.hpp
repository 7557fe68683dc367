#pragma once

#include <smallarea/tables/contingency_table.hpp>
#include <smallarea/tables/detail/factor.hpp>

namespace smallarea::detail {

/// A table times one factor for each margin, which is the form of every fit to those margins.
///
/// Each cell counts as `empty` plus an excess, which is zero unless it is stored. The excesses are
/// summed over the classes of cells that the margins cannot tell apart, and a fit works on those:
/// they are few unless a margin involves the area. The constant is summed by formula.
template <real_scalar Real>
class table_model {
 public:
  static constexpr index_t mean = -1;  ///< In place of a replicate.

  table_model(const basic_contingency_table<Real>& table,
              const std::vector<std::vector<index_t>>& margins, const empty_cells& empties)
      : table_{table}, empty_(empties.count) {
    require("empty_cells", "count", 0, empty_, number_rule::non_negative);
    if (table.cells() == 0) reject("the table has no cells");
    for (index_t j = 0; j < table.dimensions(); ++j) sizes_.push_back(std::ssize(table.levels(j)));
    std::vector<index_t> involved;
    for (const std::vector<index_t>& margin : margins)
      involved = joint_dimensions(involved, shapes_.emplace_back(margin, sizes_, 1).dimensions);
    positions_.resize(shapes_.size());
    label_index classes;
    std::string key;
    for (index_t cell = 0; cell < table.cells(); ++cell) {
      key.clear();
      for (const index_t j : involved) append_code(key, table.codes(cell)[j]);
      const int known = classes.size();
      if (class_of_.emplace_back(classes.add(key)) < known) continue;
      for (std::size_t m = 0; m < shapes_.size(); ++m)
        positions_[m].push_back(static_cast<int>(shapes_[m].position(table.codes(cell))));
    }
    classes_ = classes.size();
    for (const cell_pattern& pattern : empties.structural) forbid(pattern);
  }

  /// Makes one dimension an attribute of another, as a region is of an area: other pairs stay zero.
  void nest(index_t inner, index_t outer) {
    factor<Real>& mask = masks_.emplace_back(std::vector{inner, outer}, sizes_, 0);
    for (index_t cell = 0; cell < table_.cells(); ++cell)
      mask.values[mask.position(table_.codes(cell))] = 1;
  }

  [[nodiscard]] const basic_contingency_table<Real>& table() const { return table_; }
  [[nodiscard]] const std::vector<index_t>& sizes() const { return sizes_; }

  /// A factor of ones for each margin.
  [[nodiscard]] const std::vector<factor<Real>>& shapes() const { return shapes_; }

  [[nodiscard]] Real excess(index_t cell, index_t replicate) const {
    const Real count = replicate == mean ? table_.count(cell) : table_.count(cell, replicate);
    return count > 0 ? Real(count - empty_) : Real(0);
  }

  [[nodiscard]] std::vector<Real> class_excesses(index_t replicate) const {
    std::vector<Real> sums(classes_);
    for (index_t cell = 0; cell < table_.cells(); ++cell)
      sums[class_of_[cell]] += excess(cell, replicate);
    return sums;
  }

  /// Multiplies each class's value by its entry in one margin's factor.
  void scale(std::vector<Real>& by_class, std::size_t margin,
             const std::vector<Real>& factors) const {
    for (index_t c = 0; c < classes_; ++c) by_class[c] *= factors[positions_[margin][c]];
  }

  [[nodiscard]] std::vector<Real> scaled(std::vector<Real> by_class,
                                         const std::vector<factor<Real>>& factors) const {
    for (std::size_t m = 0; m < factors.size(); ++m) scale(by_class, m, factors[m].values);
    return by_class;
  }

  /// A margin of the fitted table, from its classes' scaled excesses.
  [[nodiscard]] factor<Real> margin(std::size_t m, const std::vector<Real>& by_class,
                                    const std::vector<factor<Real>>& factors) const {
    factor<Real> sums = constant_part(shapes_[m].dimensions, factors);
    for (index_t c = 0; c < classes_; ++c) sums.values[positions_[m][c]] += by_class[c];
    return sums;
  }

  /// The fitted table summed over all but any dimensions.
  [[nodiscard]] factor<Real> summed(const std::vector<index_t>& kept,
                                    const std::vector<factor<Real>>& factors,
                                    index_t replicate = mean) const {
    return summed(kept, positions_in(kept), factors, replicate);
  }

  /// Where each stored cell goes in such a sum, to save finding it for every replicate.
  [[nodiscard]] std::vector<int> positions_in(const std::vector<index_t>& kept) const {
    const factor<Real> shape{kept, sizes_, 0};
    std::vector<int> positions(table_.cells());
    for (index_t cell = 0; cell < table_.cells(); ++cell)
      positions[cell] = static_cast<int>(shape.position(table_.codes(cell)));
    return positions;
  }

  [[nodiscard]] factor<Real> summed(const std::vector<index_t>& kept,
                                    const std::vector<int>& positions,
                                    const std::vector<factor<Real>>& factors,
                                    index_t replicate) const {
    const std::vector<Real> product = scaled(std::vector<Real>(classes_, 1), factors);
    factor<Real> sums = constant_part(kept, factors);
    for (index_t cell = 0; cell < table_.cells(); ++cell)
      sums.values[positions[cell]] += excess(cell, replicate) * product[class_of_[cell]];
    return sums;
  }

  /// What the constant adds to a sum.
  [[nodiscard]] factor<Real> constant_part(const std::vector<index_t>& kept,
                                           std::vector<factor<Real>> factors) const {
    if (empty_ == 0) return {kept, sizes_, 0};
    factors.insert(factors.end(), masks_.begin(), masks_.end());
    factors.emplace_back().values[0] = empty_;
    return sum_over_table(std::move(factors), kept, sizes_);
  }

  /// The fitted count of a cell whose own count is given.
  [[nodiscard]] Real fitted(const int* codes, Real count,
                            const std::vector<factor<Real>>& factors) const {
    Real value = count > 0 ? count : empty_;
    for (const std::vector<factor<Real>>* group : {&factors, &masks_}) {
      for (const factor<Real>& part : *group) value *= part.values[part.position(codes)];
    }
    return value;
  }

  /// Such as "poor = 1, roof = tin".
  [[nodiscard]] std::string describe(const std::vector<index_t>& dimensions,
                                     const int* codes) const {
    std::vector<std::string> parts;
    parts.reserve(dimensions.size());
    for (const index_t j : dimensions)
      parts.push_back(table_.names()[j] + " = " + table_.levels(j)[codes[j]]);
    return parts.empty() ? "the whole table" : join(parts, 20);
  }

  [[nodiscard]] std::string describe(const factor<Real>& shape, index_t position) const {
    std::vector<int> codes(sizes_.size());
    for (std::size_t i = 0; i < shape.dimensions.size(); ++i)
      codes[shape.dimensions[i]] =
          static_cast<int>(position / shape.strides[i] % sizes_[shape.dimensions[i]]);
    return describe(shape.dimensions, codes.data());
  }

  /// Such as "poor:roof".
  [[nodiscard]] std::string name_of(const factor<Real>& shape) const {
    std::string name;
    for (const index_t j : shape.dimensions) name += (name.empty() ? "" : ":") + table_.names()[j];
    return name.empty() ? "total" : name;
  }

 private:
  void forbid(const cell_pattern& pattern) {
    std::vector<int> codes(sizes_.size());
    std::vector<index_t> dimensions;
    for (const auto& [name, label] : pattern) {
      const index_t j = dimensions.emplace_back(table_.dimension(name));
      codes[j] = table_.level(j, label);
    }
    const factor<Real> fresh{dimensions, sizes_, 1};
    const auto same = std::ranges::find(masks_, fresh.dimensions, &factor<Real>::dimensions);
    factor<Real>& mask = same == masks_.end() ? masks_.emplace_back(fresh) : *same;
    const index_t position = mask.position(codes.data());
    mask.values[position] = 0;
    for (index_t cell = 0; cell < table_.cells(); ++cell) {
      if (table_.count(cell) == 0 || mask.position(table_.codes(cell)) != position) continue;
      reject(describe(mask, position),
             " is declared a structural zero, but the table has a count of ", table_.count(cell),
             " there");
    }
  }

  const basic_contingency_table<Real>& table_;
  Real empty_;
  std::vector<index_t> sizes_;
  std::vector<factor<Real>> shapes_;
  std::vector<factor<Real>> masks_;
  std::vector<int> class_of_;
  std::vector<std::vector<int>> positions_;  // Of each class in each margin.
  index_t classes_ = 0;
};

}  // namespace smallarea::detail
