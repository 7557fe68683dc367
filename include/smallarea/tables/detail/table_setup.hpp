#pragma once

#include <smallarea/tables/table_fit_options.hpp>

namespace smallarea::detail {

template <real_scalar Real>
std::vector<index_t> dimensions_named(const basic_contingency_table<Real>& table,
                                      const std::vector<std::string>& names) {
  std::vector<index_t> dimensions;
  dimensions.reserve(names.size());
  for (const std::string& name : names) dimensions.push_back(table.dimension(name));
  return dimensions;
}

/// A cell of one table, as the levels of another that has all its dimensions.
template <real_scalar Real>
std::vector<int> codes_in(const basic_contingency_table<Real>& seed,
                          const basic_contingency_table<Real>& other, index_t cell) {
  std::vector<int> codes(seed.dimensions());
  for (index_t j = 0; j < other.dimensions(); ++j) {
    const index_t own = seed.dimension(other.names()[j]);
    codes[own] = seed.level(own, other.label(cell, j));
  }
  return codes;
}

template <real_scalar Real>
table_model<Real> make_table_model(const basic_contingency_table<Real>& seed,
                                   const std::vector<std::vector<std::string>>& margins,
                                   const table_fit_options& options) {
  if (margins.empty()) reject("there are no margins to fit the table to");
  std::vector<std::vector<index_t>> dimensions;
  dimensions.reserve(margins.size());
  for (const std::vector<std::string>& names : margins)
    dimensions.push_back(dimensions_named(seed, names));
  table_model<Real> model{seed, dimensions, options.empty};
  for (const auto& [inner, outer] : options.nested)
    model.nest(seed.dimension(inner), seed.dimension(outer));
  return model;
}

}  // namespace smallarea::detail
