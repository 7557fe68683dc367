#pragma once

#include <smallarea/results/detail/benchmark_checks.hpp>
#include <smallarea/results/detail/meet_target.hpp>

namespace smallarea {

/// Adjusts one indicator at a table's first level, so that the areas add up to trusted figures.
/// Rates that would leave [0, 1] stop at the bound, and the other areas make up the difference.
/// That indicator's rows at other levels would no longer agree, so they are removed, and so are
/// any extra columns.
template <real_scalar Real>
[[nodiscard]] estimates<Real> benchmarked(
    const estimates<Real>& results, const std::type_identity_t<benchmark_options<Real>>& options) {
  detail::require_averaging(options.indicator);
  const bool totals = options.totals || options.indicator == "total";
  estimates<Real> table{{}, results.warnings, {}, results.findings};
  for (const estimate<Real>& row : results.rows) {
    if (row.indicator != options.indicator || row.level == results.rows[0].level)
      table.rows.push_back(row);
  }
  if (table.rows.size() < results.rows.size()) {
    detail::warn(table, {"levels-left-out",
                         "the rows of " + options.indicator +
                             " at other levels are left out, since they no longer agree"});
  }
  std::map<std::string, estimate<Real>*> waiting;
  for (estimate<Real>& row : table.rows) {
    if (row.indicator != options.indicator) continue;
    if (options.population.contains(row.area)) row.population = options.population.at(row.area);
    if ((!totals && !detail::satisfies(row.population.value_or(0), number_rule::positive)) ||
        !detail::is_finite(row.value)) {
      detail::reject(
          "the area ", detail::in_quotes(row.area),
          " needs an estimate, and a population above zero to weight it by. An unsampled area has "
          "none from a survey: give the populations with {population}");
    }
    if (!waiting.empty() && waiting.begin()->second->period != row.period)
      detail::reject("the estimates are of several periods; benchmark one at a time");
    waiting[row.area] = &row;
  }
  if (waiting.empty())
    detail::reject("there are no estimates of ", detail::in_quotes(options.indicator),
                   " to benchmark");
  // Users give that name to rates per thousand too.
  const bool shares =
      options.indicator == "rate" && !totals && std::ranges::all_of(waiting, [](const auto& entry) {
        return entry.second->value >= 0 && entry.second->value <= 1;
      });
  const bool rates = options.rates || shares || options.method == benchmark_method::logit;
  const detail::value_range<Real> range =
      rates ? detail::value_range<Real>{0, 1} : detail::range_named<Real>(options.indicator);

  std::vector<std::string> capped;
  for (const benchmark_target<Real>& target : options.targets) {
    std::vector<std::string> areas = target.areas;
    if (areas.empty()) {
      for (const auto& entry : waiting) areas.push_back(entry.first);
    }
    std::vector<estimate<Real>*> rows;
    for (const std::string& area : areas) {
      const auto taken = waiting.extract(area);
      if (!taken)
        detail::reject("the area ", detail::in_quotes(area),
                       " has no estimate, or is under two targets");
      rows.push_back(taken.mapped());
    }
    detail::check_target(table, rows, target.value, totals);
    detail::append(capped, detail::meet_target(rows, target.value, options.method, range, totals));
  }
  if (!capped.empty())
    detail::warn(table, {"rate-at-bound",
                         "these areas' rates stop at 0 or 1; the logit method avoids that: " +
                             detail::join_quoted(capped)});
  if (!waiting.empty()) {
    detail::warn(table,
                 {"no-target", detail::message(detail::counted(std::ssize(waiting), "area"),
                                               " under no target are left as they were, such as ",
                                               detail::in_quotes(waiting.begin()->first))});
  }
  detail::check_order(table, results);
  return table;
}

}  // namespace smallarea
