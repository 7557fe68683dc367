#pragma once

#include <smallarea/results/benchmark_options.hpp>

namespace smallarea::detail {

/// Refuses a built-in indicator whose value for a region is no average of its areas' values.
inline void require_averaging(const std::string& name) {
  for (const std::string_view prefix :
       {"gini", "sen", "qsr", "qsr_total", "ratio", "q", "ge", "atkinson", "af_intensity"}) {
    if (!name.starts_with(prefix)) continue;
    const std::string rest = name.substr(prefix.size(), name.find('@') - prefix.size());
    const bool numbered = prefix == "q" || prefix == "ge" || prefix == "atkinson";
    if (rest.empty() == numbered || rest.find_first_not_of("0123456789.-") != std::string::npos)
      continue;
    reject("the ", name,
           " of a region is not the average of its areas', so it cannot be benchmarked. "
           "Benchmark a mean, a total or an FGT indicator");
  }
}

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

/// Adjusts some rows to one target, and returns the areas that end at a bound.
template <real_scalar Real>
std::vector<std::string> meet_target(const std::vector<estimate<Real>*>& rows, const Real& target,
                                     benchmark_method method, const value_range<Real>& range,
                                     bool totals) {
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
  std::vector<std::string> capped;
  for (estimate<Real>* row : rows) {
    const Real value = moved(row->value, step);
    if (range.clamp(value) != value) capped.push_back(row->area);
    move_with_interval(*row, range.clamp(value), range);
  }
  return capped;
}

}  // namespace smallarea::detail
