#pragma once

#include <map>
#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/detail/variance_search.hpp>
#include <smallarea/posterior/constrained.hpp>
#include <smallarea/posterior/detail/indicator_range.hpp>

namespace smallarea {

enum class benchmark_method {
  ratio,       ///< Multiply every estimate by one factor.
  difference,  ///< Add one amount to every estimate.
  logit,       ///< Multiply the odds of every rate by one factor.
};

constexpr std::string_view to_string(benchmark_method method) {
  constexpr std::array<std::string_view, 3> names{"ratio", "difference", "logit"};
  return names[static_cast<std::size_t>(method)];
}

/// A figure that the population-weighted mean of some areas must equal.
template <real_scalar Real>
struct benchmark_target {
  Real value;
  std::vector<std::string> areas{};  ///< Empty for all of them.
};

template <real_scalar Real>
struct benchmark_options {
  std::string indicator;
  std::vector<benchmark_target<Real>> targets;
  benchmark_method method = benchmark_method::ratio;
  /// Keep the estimates in [0, 1]. FGT, Gini, Sen and Atkinson are known to be rates by their
  /// names.
  bool rates = false;
  /// The areas' weights; by default the table's populations.
  std::map<std::string, Real> population{};
};

namespace detail {

/// Adjusts some rows to one target, and returns the areas that end at a bound.
template <real_scalar Real>
std::vector<std::string> meet_target(const std::vector<estimate<Real>*>& rows, const Real& target,
                                     benchmark_method method, const value_range<Real>& range) {
  const auto moved = [&](const Real& value, const Real& step) -> Real {
    if (method == benchmark_method::difference) return value + step;
    if (method == benchmark_method::ratio) return value * exp(step);
    return value / (value + (1 - value) * exp(-step));
  };
  Real people = 0;
  Real reach = abs(target);
  for (const estimate<Real>* row : rows) {
    people += *row->population;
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
      sum += *row->population * range.clamp(moved(row->value, step));
    return sum / people - target;
  };
  reach =
      method == benchmark_method::difference ? Real(2 * reach + 1) : Real(-log(epsilon<Real>()));
  const Real at_low = excess(-reach);
  const Real at_high = excess(reach);
  if (!(at_low <= 0 && at_high >= 0)) {
    reject("the target ", target, " is out of reach: the ", to_string(method),
           " method can give these areas a mean from ", Real(at_low + target), " to ",
           Real(at_high + target), ". Check the target's units");
  }
  const Real step =
      find_root<Real>(excess, -reach, reach, at_low, at_high, 2 * epsilon<Real>(), 400).value;
  std::vector<std::string> capped;
  for (estimate<Real>* row : rows) {
    const Real value = moved(row->value, step);
    if (range.clamp(value) != value) capped.push_back(row->area);
    move_estimate(*row, range.clamp(value), range);
  }
  return capped;
}

}  // namespace detail

/// Adjusts one indicator at a table's first level, so that the areas add up to trusted figures.
/// Rates that would leave [0, 1] stop at the bound, and the other areas make up the difference.
/// That indicator's rows at other levels would no longer agree, so they are removed, and so are
/// any extra columns.
template <real_scalar Real>
[[nodiscard]] estimates<Real> benchmarked(
    const estimates<Real>& results, const std::type_identity_t<benchmark_options<Real>>& options) {
  estimates<Real> table{{}, results.warnings};
  for (const estimate<Real>& row : results.rows) {
    if (row.indicator != options.indicator || row.level == results.rows[0].level)
      table.rows.push_back(row);
  }
  if (table.rows.size() < results.rows.size()) {
    table.warnings.push_back("the rows of " + options.indicator +
                             " at higher levels are left out, since they no longer agree");
  }
  std::map<std::string, estimate<Real>*> waiting;
  for (estimate<Real>& row : table.rows) {
    if (row.indicator != options.indicator) continue;
    if (options.population.contains(row.area)) row.population = options.population.at(row.area);
    if (!row.population || !detail::satisfies(*row.population, number_rule::positive) ||
        !detail::is_finite(row.value)) {
      detail::reject("the area ", detail::in_quotes(row.area),
                     " needs an estimate, and a population above zero to weight it by");
    }
    waiting[row.area] = &row;
  }
  if (waiting.empty())
    detail::reject("there are no estimates of ", detail::in_quotes(options.indicator),
                   " to benchmark");
  const bool rates = options.rates || options.method == benchmark_method::logit;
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
    detail::append(capped, detail::meet_target(rows, target.value, options.method, range));
  }
  if (!capped.empty())
    table.warnings.push_back("these areas' rates stop at 0 or 1; the logit method avoids that: " +
                             detail::join_quoted(capped));
  if (!waiting.empty()) {
    table.warnings.push_back(detail::message(detail::counted(std::ssize(waiting), "area"),
                                             " under no target are left as they were, such as ",
                                             detail::in_quotes(waiting.begin()->first)));
  }
  return table;
}

}  // namespace smallarea
