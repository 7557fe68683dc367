#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/posterior/estimates.hpp>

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
  [[nodiscard]] Real index_of(const vector<Real>& values, const Real& weight = Real(0.5)) const {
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
       {prefix + "kim_index_before", static_cast<double>(posterior.index_of(posterior.means))},
       {prefix + "kim_index_after",
        static_cast<double>(posterior.index_of(posterior.constrained()))}});
}

/// Moves an estimate away from its best value, which adds the square of the move to its MSE.
template <real_scalar Real>
void move_estimate(estimate<Real>& row, const Real& value, value_range<Real> range) {
  const Real shift = value - row.value;
  row.value = value;
  range = {std::min(range.low, value), std::max(range.high, value)};
  if (row.se) set_mse<Real>(row, square(*row.se) + square(shift), range);
}

/// Constrains the rows of one indicator at one level, which are in the order of the ensemble.
template <real_scalar Real>
void constrain_rows(const std::vector<estimate<Real>*>& rows, const ensemble<Real>& posterior,
                    const value_range<Real>& range, std::vector<std::string>& warnings) {
  const vector<Real> values = posterior.constrained();
  std::vector<std::string> outside;
  for (index area = 0; area < values.size(); ++area) {
    move_estimate(*rows[area], range.clamp(values[area]), range);
    if (range.clamp(values[area]) != values[area]) outside.push_back(rows[area]->area);
  }
  if (outside.empty()) return;
  warnings.push_back(message("the constraints hold only roughly, since they would push ",
                             rows[0]->indicator, " out of its range in: ", join_quoted(outside)));
}

}  // namespace detail
}  // namespace smallarea
