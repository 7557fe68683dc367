#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// One coefficient or variance parameter of a fit.
struct parameter_summary {
  std::string name;
  double estimate = 0;
  std::optional<double> se{};  ///< Or the posterior standard deviation.
  /// The rest are for Bayesian fits: R-hat, the bulk effective sample size, and for plots each
  /// chain's draws, thinned, and the autocorrelations from lag 0.
  std::optional<double> rhat{};
  std::optional<double> ess{};
  std::vector<std::vector<double>> trace{};
  std::vector<double> autocorrelation{};
  /// Geweke's z of the start of a chain against its end, for the chain in which it is largest.
  std::optional<double> geweke_z{};
};

/// Some standardised residuals in ascending order, with their ranks as shares, for a Q-Q plot.
struct residual_summary {
  std::string name;
  std::vector<double> shares{};
  std::vector<double> values{};
};

/// What any fit has to report, in the one form that printers and writers take.
struct fit_summary {
  std::string model;   ///< Such as "Nested-error model".
  std::string method;  ///< Such as "reml".
                       /// Further choices that were made, such as the kernel.
  std::vector<std::pair<std::string, std::string>> settings{};
  std::vector<parameter_summary> coefficients{};
  std::vector<parameter_summary> parameters{};
  std::vector<std::pair<std::string, double>> diagnostics{};
  std::vector<residual_summary> residuals{};
  bool converged = true;
  bool on_boundary = false;
  std::vector<finding> findings{};  ///< The warnings.
  /// The coefficients' covariance. It is empty if they come from several models.
  matrix<double> covariance{};
  /// The response and its prediction, with the estimated effects, for each row that was fitted.
  /// They are on the model's scale, or for a logistic model they are shares. Not every model gives
  /// them, and no file holds them.
  vector<double> observed{};
  vector<double> fitted{};
};

namespace detail {

template <real_scalar Real>
void summarise_coefficients(fit_summary& summary, const std::vector<std::string>& names,
                            const vector<Real>& values, const matrix<Real>& covariance) {
  summary.covariance = covariance.template cast<double>();
  for (index_t j = 0; j < values.size(); ++j)
    summary.coefficients.push_back(
        {names[j], static_cast<double>(values[j]), std::sqrt(summary.covariance(j, j))});
}

/// Keeps about 200 of many residuals: every one in the tails, and evenly spaced ones between.
template <real_scalar Real>
residual_summary summarise_residuals(std::string name, vector<Real> residuals) {
  constexpr index_t tail = 25;
  const index_t count = residuals.size();
  std::sort(residuals.data(), residuals.data() + count);
  residual_summary result{std::move(name)};
  for (index_t rank = 0; rank < count; ++rank) {
    if (rank >= tail && rank < count - tail && rank % (count / 150 + 1) != 0) continue;
    result.shares.push_back((static_cast<double>(rank) + 0.5) / static_cast<double>(count));
    result.values.push_back(static_cast<double>(residuals[rank]));
  }
  return result;
}

/// A parameter that is estimated at the end of its range.
struct boundary_estimate {
  std::string code;
  std::string fact;
  std::string consequence;

  [[nodiscard]] finding warning() const { return {code, message(fact, ", ", consequence)}; }
};

inline boundary_estimate zero_area_variance() {
  return {
      "area-variance-zero", "the area variance is estimated as 0",
      "so the estimates rest on the covariates alone and the intervals are too short. A Bayesian "
      "fit (hb or hb-fh) allows for that, and so does fh with {calibrate} or {method = amrl}"};
}

inline void note_outcome(fit_summary& summary, bool converged, bool on_boundary) {
  summary.converged = converged;
  summary.on_boundary = on_boundary;
  if (!converged)
    warn(summary, {"not-converged", "the fit did not converge; do not use its results"});
  if (on_boundary) warn(summary, zero_area_variance().warning());
}

}  // namespace detail
}  // namespace smallarea
