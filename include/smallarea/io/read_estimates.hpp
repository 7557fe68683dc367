#pragma once

#include <smallarea/io/csv_table.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// Reads what write_estimates() wrote. Only area, indicator and estimate must be there.
inline estimates<double> read_estimates(const csv_table& file) {
  const auto known = [&](const std::string& column, number_rule rule) {
    std::vector<std::optional<double>> cells(file.rows());
    if (!file.has(column)) return cells;
    const vector<double> values = file.numbers_or_nan(column, rule);
    for (index_t row = 0; row < file.rows(); ++row) {
      if (!std::isnan(values[row])) cells[row] = values[row];
    }
    return cells;
  };
  const labels areas = file.labels("area");
  const labels indicators = file.labels("indicator");
  const labels levels = file.has("level") ? file.labels("level") : labels{};
  const vector<double> values = file.numbers_or_nan("estimate");
  const std::vector<std::optional<double>> se = known("se", number_rule::non_negative);
  const std::vector<std::optional<double>> lower = known("lower", number_rule::finite);
  const std::vector<std::optional<double>> upper = known("upper", number_rule::finite);
  const std::vector<std::optional<double>> n =
      known(file.has("n") || !file.has("population") ? "n" : "N", number_rule::non_negative);
  const std::vector<std::optional<double>> people = known("population", number_rule::non_negative);
  estimates<double> results;
  detail::label_index seen;
  for (index_t row = 0; row < file.rows(); ++row) {
    const std::string level = levels.empty() ? "area" : levels[row];
    if (seen.add(detail::message(level, '\n', areas[row], '\n', indicators[row])) != row) {
      detail::cell_place{file.name(), file.line(row), "area"}.reject(
          detail::in_quotes(areas[row]), " has a second estimate of ", indicators[row],
          ". Remove one");
    }
    results.rows.push_back({level, areas[row], indicators[row], values[row], se[row], lower[row],
                            upper[row], std::nullopt, people[row]});
    if (n[row]) results.rows.back().n = std::llround(std::min(*n[row], 1e18));
  }
  return results;
}

}  // namespace smallarea
