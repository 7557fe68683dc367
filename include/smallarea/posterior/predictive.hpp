#pragma once

#include <smallarea/posterior/detail/importance_sampling.hpp>

namespace smallarea {

/// From log-likelihoods with a row for each draw and a column for each observation.
template <real_matrix Matrix>
predictive_accuracy assess_predictions(const Matrix& log_likelihood, const executor& workers = {}) {
  const matrix<double> logs = detail::to_matrix<double>(log_likelihood);
  detail::require_at_least("assess_predictions", "number of draws", logs.rows(), 2);
  detail::require_finite("assess_predictions", "log_likelihood", logs);
  return detail::assess_points(
      logs.cols(), [&](index_t i) -> vector<double> { return logs.col(i); }, workers);
}

/// Checks of a Bayesian fit against its own data.
struct posterior_checks {
  /// The posterior predictive p-value of the chi-squared discrepancy. Near 0 or 1 is a poor fit.
  double p_value;
  /// Laud and Ibrahim's (1995) expected squared distance between new and observed data, per
  /// observation, on the model's scale.
  double divergence;
  predictive_accuracy accuracy;
};

}  // namespace smallarea
