#pragma once

#include <smallarea/census/pseudo_census.hpp>
#include <smallarea/tables/contingency_table.hpp>

namespace smallarea {

/// A pseudo-census as a table, with the dimension "poor", 0 or 1, after the area.
inline contingency_table to_contingency_table(pseudo_census counts) {
  std::vector<std::string> names = counts.columns;
  names.insert(names.begin() + 1, "poor");
  contingency_table table{names, std::ssize(counts.poor.at(0))};
  std::vector<std::string_view> labels(names.size());
  std::vector<double> values(table.replicates());
  for (std::size_t cell = 0; cell < counts.people.size(); ++cell) {
    for (std::size_t j = 0; j < counts.columns.size(); ++j)
      labels[j == 0 ? 0 : j + 1] = counts.labels[j][counts.codes[cell * counts.columns.size() + j]];
    for (const bool poor : {false, true}) {
      labels[1] = poor ? "1" : "0";
      for (std::size_t r = 0; r < values.size(); ++r) values[r] = counts.count(cell, poor, r);
      if (std::ranges::max(values) > 0) table.add(labels, values);
    }
    counts.poor[cell] = std::vector<float>{};  // So that the two forms are never both held whole.
  }
  return table;
}

}  // namespace smallarea
