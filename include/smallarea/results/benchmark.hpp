#pragma once

#include <set>
#include <smallarea/results/benchmark_options.hpp>
#include <smallarea/results/constrained.hpp>

namespace smallarea::detail {

/// As move_estimate(), but the interval keeps its shape: each arm gains what a normal one would.
template <real_scalar Real>
void move_with_interval(estimate<Real>& row, const Real& value, const value_range<Real>& range) {
  const estimate<Real> was = row;
  move_estimate(row, value, range);
  if (!was.lower || !was.upper) return;
  const auto arm = [&](const Real& end) -> Real {
    Real length = abs(end - was.value);
    // An end at the bound of the range may have been cut short there.
    if (end == range.low || end == range.high)
      length = std::max(length, Real(Real(normal_95) * was.se.value_or(0)));
    return sqrt(square(length) + square<Real>(Real(normal_95) * (value - was.value)));
  };
  row.lower = range.clamp(value - arm(*was.lower));
  row.upper = range.clamp(value + arm(*was.upper));
}

/// Adds a variance to an estimate's MSE, and to each arm of its interval.
template <real_scalar Real>
void add_variance(estimate<Real>& row, const Real& variance, const value_range<Real>& range) {
  if (row.se) row.se = sqrt(square(*row.se) + variance);
  if (!row.lower || !row.upper) return;
  const Real more = square(Real(normal_95)) * variance;
  row.lower = range.clamp(row.value - sqrt(square<Real>(row.value - *row.lower) + more));
  row.upper = range.clamp(row.value + sqrt(square<Real>(*row.upper - row.value) + more));
}

/// Adjusts some rows to one target, whose own standard error is `error`, and returns the areas that
/// end at a bound.
template <real_scalar Real>
std::vector<std::string> meet_target(const std::vector<estimate<Real>*>& rows, const Real& target,
                                     const Real& error, benchmark_method method,
                                     const value_range<Real>& range, bool totals) {
  const auto weight = [&](const estimate<Real>* row) {
    return totals ? Real(1) : *row->population;
  };
  const auto moved = [&](const Real& value, const Real& step) -> Real {
    if (method == benchmark_method::difference) return value + step;
    if (method == benchmark_method::ratio) return value * exp(step);
    return value / (value + (1 - value) * exp(-step));
  };
  Real people = 0;
  Real reach = abs(target);
  for (const estimate<Real>* row : rows) {
    people = totals ? Real(1) : Real(people + weight(row));
    reach = std::max(reach, Real(abs(row->value)));
    if (method != benchmark_method::difference &&
        (row->value < 0 || (method == benchmark_method::logit && row->value > 1))) {
      reject("the area ", in_quotes(row->area), " has the estimate ", row->value, ", which the ",
             to_string(method), " method cannot adjust. Use the difference method");
    }
  }
  const std::function<Real(const Real&)> excess = [&](const Real& step) -> Real {
    Real sum = 0;
    for (const estimate<Real>* row : rows)
      sum += weight(row) * range.clamp(moved(row->value, step));
    return sum / people - target;
  };
  reach =
      method == benchmark_method::difference ? Real(2 * reach + 1) : Real(-log(epsilon<Real>()));
  const Real at_low = excess(-reach);
  const Real at_high = excess(reach);
  if (!(at_low <= 0 && at_high >= 0)) {
    reject("the target ", target, " is out of reach: the ", to_string(method),
           " method can give these areas a ", totals ? "sum" : "mean", " from ",
           Real(at_low + target), " to ", Real(at_high + target), ". Check the target's units");
  }
  const Real step =
      find_root<Real>(excess, -reach, reach, at_low, at_high, 2 * epsilon<Real>(), 400).value;
  // The rows follow the target's error as they follow the step.
  const auto slope = [&](const Real& value) -> Real {
    return method == benchmark_method::difference ? Real(1)
           : method == benchmark_method::ratio    ? value
                                                  : Real(value * (1 - value));
  };
  Real mean_slope = 0;
  for (const estimate<Real>* row : rows)
    mean_slope += weight(row) * slope(range.clamp(moved(row->value, step))) / people;
  std::vector<std::string> capped;
  for (estimate<Real>* row : rows) {
    const Real value = moved(row->value, step);
    if (range.clamp(value) != value) capped.push_back(row->area);
    move_with_interval(*row, range.clamp(value), range);
    if (error > 0 && mean_slope > 0)
      add_variance(*row, square<Real>(error * slope(row->value) / mean_slope), range);
  }
  return capped;
}

// What can be wrong with a table that meets its targets.

/// Warns if some areas' target is further from their own figure than any error of theirs explains.
/// The standard error of their mean is at most the mean of their standard errors.
template <real_scalar Real>
void check_target(estimates<Real>& table, const std::vector<estimate<Real>*>& rows,
                  const Real& target, bool totals) {
  Real people = 0;
  Real sum = 0;
  Real error = 0;
  for (const estimate<Real>* row : rows) {
    if (!row->se) return;
    const Real weight = totals ? Real(1) : *row->population;
    people = totals ? Real(1) : Real(people + weight);
    sum += weight * row->value;
    error += weight * *row->se;
  }
  if (!(error > 0 && abs(target * people - sum) > 3 * error) ||
      std::ranges::count(table.findings, "target-far", &finding::code) > 0)
    return;
  const auto own = static_cast<double>(sum / people);
  warn(table, {"target-far",
               message("the target ", format_number(static_cast<double>(target), 3),
                       " is over 3 standard errors from the ", format_number(own, 3), " of ",
                       counted(std::ssize(rows), "area"), " such as ", in_quotes(rows[0]->area),
                       ". Check that both are for the same line, units and population"),
               {{"target", static_cast<double>(target)}, {"estimate", own}}});
}

/// The areas in which an FGT indicator is below that of the next order, at the same line.
template <real_scalar Real>
std::set<std::string> disordered_areas(const estimates<Real>& table) {
  std::map<std::pair<std::string, std::string>, Real> values;
  for (const estimate<Real>& row : table.rows) {
    if (row.level == table.rows[0].level) values[{row.area, row.indicator}] = row.value;
  }
  std::set<std::string> areas;
  for (const auto& [key, value] : values) {
    auto [area, name] = key;
    const std::string order = name.substr(0, name.find('@'));
    if (order != "fgt0" && order != "fgt1") continue;
    ++name[3];
    if (const auto next = values.find({area, name}); next != values.end() && next->second > value)
      areas.insert(area);
  }
  return areas;
}

/// The order of an FGT indicator, and the "@" and name of any further line.
inline std::optional<std::pair<double, std::string>> fgt_order(const std::string& name) {
  const std::size_t mark = std::min(name.find('@'), name.size());
  if (!name.starts_with("fgt") || mark == 3 || name.find_first_not_of("0123456789.", 3) < mark)
    return std::nullopt;
  return std::pair{indicator::named(name.substr(0, mark)).parameter(), name.substr(mark)};
}

/// Keeps the FGT indicators of one line in order, after one of them has been adjusted. A higher
/// order is the adjusted one times a mean gap of the poor, so it moves by the same ratio. A lower
/// order is only raised to it, if need be. What moves loses its rows at other levels.
template <real_scalar Real>
void follow_adjusted(estimates<Real>& table, const estimates<Real>& before,
                     const std::string& adjusted) {
  const auto [order, line] = fgt_order(adjusted).value();
  std::map<std::string, std::array<Real, 2>> values;  // Before and after.
  for (const estimates<Real>* own : {&before, &std::as_const(table)}) {
    for (const estimate<Real>& row : own->rows) {
      if (row.indicator == adjusted && row.level == before.rows[0].level)
        values[row.area][own == &before ? 0 : 1] = row.value;
    }
  }
  std::set<std::string> moved;
  for (estimate<Real>& row : table.rows) {
    const auto own = fgt_order(row.indicator);
    if (!own || own->second != line || own->first == order || row.level != before.rows[0].level ||
        !values.contains(row.area))
      continue;
    const auto& [was, now] = values.at(row.area);
    const Real value = own->first < order ? std::max(row.value, now)
                       : was > 0          ? Real(row.value * now / was)
                                          : row.value;
    if (value == row.value) continue;
    move_with_interval<Real>(row, value, {0, std::max(value, Real(1))});
    moved.insert(row.indicator);
  }
  std::erase_if(table.rows, [&](const estimate<Real>& row) {
    return row.level != before.rows[0].level && moved.contains(row.indicator);
  });
}

/// Keeps an area's shares adding up to 1, after one of them has been adjusted: the others divide
/// what is left in their own proportions. Ratios of the shares would no longer agree, and are
/// removed.
template <real_scalar Real>
void follow_share(estimates<Real>& table, const estimates<Real>& before,
                  const std::string& adjusted) {
  std::erase_if(table.rows, [&](const estimate<Real>& row) {
    return row.level != before.rows[0].level || !row.indicator.starts_with(share_prefix);
  });
  std::map<std::string, std::array<Real, 2>> left;  // By the adjusted share, before and after.
  for (const estimates<Real>* own : {&before, &std::as_const(table)}) {
    for (const estimate<Real>& row : own->rows) {
      if (row.indicator == adjusted && row.level == before.rows[0].level)
        left[row.area][own == &before ? 0 : 1] = 1 - row.value;
    }
  }
  for (estimate<Real>& row : table.rows) {
    const auto& [was, now] = left[row.area];
    if (row.indicator != adjusted && was > 0)
      move_with_interval<Real>(row, row.value * now / was, {0, 1});
  }
}

/// Warns if the adjustment of one FGT indicator has taken it past another.
template <real_scalar Real>
void check_order(estimates<Real>& table, const estimates<Real>& before) {
  std::set<std::string> areas = disordered_areas(table);
  for (const std::string& area : disordered_areas(before)) areas.erase(area);
  if (areas.empty()) return;
  warn(table, {"indicators-disagree",
               message("fgt0, fgt1 and fgt2 no longer fall in that order in ",
                       counted(std::ssize(areas), "area"), ", such as ", in_quotes(*areas.begin()),
                       ". Benchmark the others too"),
               {{"count", static_cast<double>(areas.size())}}});
}

}  // namespace smallarea::detail

namespace smallarea {

/// Adjusts one indicator at a table's first level, so that the areas add up to trusted figures.
/// Rates that would leave [0, 1] stop at the bound, and the other areas make up the difference.
/// FGT indicators of a higher order move with it, and so do the other shares of its variable. Their
/// rows at other levels would no longer agree, so they are removed, and so are any extra columns.
template <real_scalar Real>
[[nodiscard]] estimates<Real> benchmarked(
    const estimates<Real>& results, const std::type_identity_t<benchmark_options<Real>>& options) {
  const indicator_facts facts = results.facts(options.indicator);
  if (facts.adds_up == aggregation::none)
    detail::reject("the ", options.indicator,
                   " of a region is not the average of its areas', so it cannot be benchmarked. "
                   "Benchmark a mean, a total, a share or an FGT indicator");
  const bool totals = options.totals || facts.adds_up == aggregation::sum;
  const auto order = options.textbook ? std::nullopt : detail::fgt_order(options.indicator);
  estimates<Real> table{{}, {}, results.findings, results.described};
  for (const estimate<Real>& row : results.rows) {
    if (row.indicator != options.indicator || row.level == results.rows[0].level)
      table.rows.push_back(row);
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
  const detail::value_range<Real> range = options.rates || options.method == benchmark_method::logit
                                              ? detail::value_range<Real>{0, 1}
                                          : totals ? detail::value_range<Real>{}
                                                   : detail::range_of<Real>(facts);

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
    detail::append(capped,
                   detail::meet_target(rows, target.value, options.textbook ? Real(0) : target.se,
                                       options.method, range, totals));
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
  if (order) detail::follow_adjusted(table, results, options.indicator);
  if (!options.textbook && options.indicator.starts_with(share_prefix))
    detail::follow_share(table, results, options.indicator);
  if (table.rows.size() < results.rows.size())
    detail::warn(table, {"levels-left-out", "the rows of " + options.indicator +
                                                " at other levels are left out, with any others "
                                                "that depend on it, since they no longer agree"});
  detail::check_order(table, results);
  return table;
}

}  // namespace smallarea
