#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// Writes a CSV with a row for each area and indicator.
template <real_scalar Real>
void write_estimates(std::ostream& out, const estimates<Real>& results) {
  detail::csv_writer csv{out};
  csv << "level"
      << "area"
      << "indicator"
      << "estimate"
      << "se"
      << "cv"
      << "lower"
      << "upper"
      << "n"
      << "population";
  for (const extra_column<Real>& extra : results.extras) csv << extra.name;
  csv.end_row();
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    const estimate<Real>& row = results.rows[i];
    csv << row.level << row.area << row.indicator << row.value << row.se << row.cv() << row.lower
        << row.upper << row.n << row.population;
    for (const extra_column<Real>& extra : results.extras) csv << extra.values[i];
    csv.end_row();
  }
}

/// Writes a CSV with a row for each area, to join to a map. Each indicator has five columns, such
/// as fgt0, fgt0_se, fgt0_cv, fgt0_lower and fgt0_upper.
template <real_scalar Real>
void write_wide_estimates(std::ostream& out, const estimates<Real>& results) {
  detail::label_index indicators;
  detail::label_index areas;
  std::vector<std::vector<const estimate<Real>*>> by_area;
  for (const estimate<Real>& row : results.rows) {
    indicators.add(row.indicator);
    const int area = areas.add(row.level + '\n' + row.area);
    by_area.resize(areas.size());
    by_area[area].push_back(&row);
  }
  detail::csv_writer csv{out};
  csv << "level"
      << "area"
      << "n"
      << "population";
  for (const std::string& name : indicators.names()) {
    for (const char* const suffix : {"", "_se", "_cv", "_lower", "_upper"}) csv << name + suffix;
    for (const extra_column<Real>& extra : results.extras) csv << name + '_' + extra.name;
  }
  csv.end_row();
  for (const std::vector<const estimate<Real>*>& rows : by_area) {
    csv << rows[0]->level << rows[0]->area << rows[0]->n << rows[0]->population;
    for (const std::string& name : indicators.names()) {
      const auto found = std::ranges::find(rows, name, &estimate<Real>::indicator);
      if (found == rows.end()) {
        for (std::size_t i = 0; i < 5 + results.extras.size(); ++i) csv << "";
        continue;
      }
      const estimate<Real>& row = **found;
      csv << row.value << row.se << row.cv() << row.lower << row.upper;
      for (const extra_column<Real>& extra : results.extras)
        csv << extra.values[&row - results.rows.data()];
    }
    csv.end_row();
  }
}

}  // namespace smallarea
