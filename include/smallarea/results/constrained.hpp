#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/detail/variance_search.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// What constrained Bayes needs of the posterior of the areas' true values.
template <real_scalar Real>
struct ensemble {
  vector<Real> means;
  /// H1: the sum over areas of the variance of an area's value less the average of all.
  Real spread_variance;

  /// H2: the sum of squares of some estimates about their average.
  static Real spread(const vector<Real>& values) {
    return (values.array() - values.mean()).square().sum();
  }

  /// The factor by which the posterior means must be spread out (Ghosh, 1992).
  [[nodiscard]] Real stretch() const {
    using std::sqrt;
    const Real shrunk = spread(means);
    if (spread_variance == 0) return 1;
    if (!(shrunk > detail::square<Real>(64 * detail::epsilon<Real>()) * means.squaredNorm())) {
      throw fit_error{
          "the estimates are all equal, so they cannot be constrained to a wider spread"};
    }
    return sqrt(1 + spread_variance / shrunk);
  }

  /// The estimates nearest to the posterior means whose average and spread are those that the true
  /// values are expected to have.
  [[nodiscard]] vector<Real> constrained() const {
    return (means.array() - means.mean()) * stretch() + means.mean();
  }

  /// Kim and Kim's (2013) index of how far some estimates are from meeting those two constraints.
  [[nodiscard]] Real kim_index(const vector<Real>& values, const Real& weight = Real(0.5)) const {
    using std::abs;
    return weight * detail::square<Real>(means.mean() - values.mean()) +
           (1 - weight) * abs(spread_variance + spread(means) - spread(values));
  }
};

namespace detail {

template <real_scalar Real>
void append_constraints(fit_summary& summary, const ensemble<Real>& posterior,
                        const std::string& prefix = {}) {
  summary.diagnostics.insert(
      summary.diagnostics.end(),
      {{prefix + "constraint_factor", static_cast<double>(posterior.stretch())},
       {prefix + "kim_index_before", static_cast<double>(posterior.kim_index(posterior.means))},
       {prefix + "kim_index_after",
        static_cast<double>(posterior.kim_index(posterior.constrained()))}});
}

/// Moves an estimate away from its best value, which adds the square of the move to its MSE.
template <real_scalar Real>
void move_estimate(estimate<Real>& row, const Real& value, value_range<Real> range) {
  const Real shift = value - row.value;
  row.value = value;
  range = {std::min(range.low, value), std::max(range.high, value)};
  if (row.se) set_mse<Real>(row, square(*row.se) + square(shift), range);
}

/// Where an increasing function passes through zero between two points, or the nearer of them.
template <real_scalar Real>
Real root_between(const std::function<Real(const Real&)>& rising, const Real& low,
                  const Real& high) {
  const Real at_low = rising(low);
  const Real at_high = rising(high);
  if (at_low >= 0 || at_high <= 0) return at_low >= 0 ? low : high;
  return find_root<Real>(rising, low, high, at_low, at_high, 2 * epsilon<Real>(), 400).value;
}

/// The constrained estimates within a range. Those that would leave it stop at its end, and the
/// rest are spread further to make up for them.
template <real_scalar Real>
vector<Real> constrained_within(const ensemble<Real>& posterior, const value_range<Real>& range) {
  const auto clamp = [&](const Real& value) -> Real { return range.clamp(value); };
  vector<Real> values = posterior.constrained();
  if (values == values.unaryExpr(clamp)) return values;
  const Real mean = posterior.means.mean();
  const vector<Real> deviations = posterior.means.array() - mean;
  const auto excess_spread = [&](const Real& stretch) -> Real {
    const auto excess_mean = [&](const Real& shift) -> Real {
      values = (deviations.array() * stretch + (mean + shift)).unaryExpr(clamp);
      return values.mean() - mean;
    };
    const Real reach = stretch * deviations.cwiseAbs().maxCoeff();
    excess_mean(root_between<Real>(excess_mean, -reach, reach));
    return ensemble<Real>::spread(values) - deviations.squaredNorm() - posterior.spread_variance;
  };
  excess_spread(root_between<Real>(excess_spread, 1, 1000 * posterior.stretch()));
  return values;
}

/// The rows at the first level, in sets that have one indicator and one period.
template <real_scalar Real>
std::vector<std::vector<estimate<Real>*>> ensemble_rows(estimates<Real>& table) {
  label_index names;
  std::vector<std::vector<estimate<Real>*>> sets;
  for (estimate<Real>& row : table.rows) {
    if (row.level != table.rows[0].level) continue;
    const int set = names.add(indicator_in(row.indicator, row.period));
    sets.resize(names.size());
    sets[set].push_back(&row);
  }
  return sets;
}

/// Constrains the rows of one indicator at one level, which are in the order of the ensemble.
template <real_scalar Real>
void constrain_rows(const std::vector<estimate<Real>*>& rows, const ensemble<Real>& posterior,
                    const value_range<Real>& range, estimates<Real>& table) {
  const vector<Real> values = constrained_within(posterior, range);
  std::vector<std::string> stopped;
  for (index_t area = 0; area < values.size(); ++area) {
    // The interval is for the true value, which is as it was.
    estimate<Real>& row = *rows[area];
    const estimate<Real> was = row;
    move_estimate(row, values[area], range);
    if (was.lower && was.upper) {
      row.lower = std::min(*was.lower, row.value);
      row.upper = std::max(*was.upper, row.value);
    }
    if (values[area] == range.low || values[area] == range.high)
      stopped.push_back(area_in(rows[area]->area, rows[area]->period));
  }
  if (stopped.empty()) return;
  const bool met = posterior.kim_index(values) <= epsilon_to<Real>(0.5) * posterior.spread_variance;
  warn(table, {"rate-at-bound",
               message("the constraints ", met ? "push " : "hold only roughly, and push ",
                       rows[0]->indicator, " to the end of its range in: ", join_quoted(stopped))});
}

}  // namespace detail
}  // namespace smallarea
