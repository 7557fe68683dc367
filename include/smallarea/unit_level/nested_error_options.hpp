#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/indicators/transformation.hpp>

namespace smallarea {

/// How the nested-error model's variances are estimated.
enum class nested_error_method {
  reml,       ///< Restricted maximum likelihood.
  ml,         ///< Maximum likelihood.
  henderson,  ///< Henderson's method III: moments, with no iteration and no normality.
  // The rest use the survey weights in the variances too.
  henderson_weighted,
  iwee,  ///< You, Rao and Kovacevic's iterative weighted estimating equations.
  ell,   ///< Elbers, Lanjouw and Lanjouw's moments and weighted GLS.
  gsr,   ///< Weighted least squares with a sandwich covariance, and ELL's variances.
};

constexpr std::string_view to_string(nested_error_method method) {
  return detail::name_of(method,
                         {"reml", "ml", "henderson", "henderson-weighted", "iwee", "ell", "gsr"});
}

template <real_scalar Real>
struct nested_error_fit_options {
  nested_error_method method = nested_error_method::reml;
  /// The most evaluations of the likelihood's slope.
  int max_iterations = 100;
  /// Stop once the ratio of the variances is known to this relative precision.
  Real tolerance = detail::epsilon_to<Real>(0.65);
  /// Bound the influence of outlying households. The empirical best predictor then uses the
  /// residuals' own distribution, and its bootstrap draws errors from them.
  bool robust = false;
};

/// How the households' error variances depend on the alpha model's covariates.
enum class variance_form {
  /// ELL's bounded logit, scaled so that the variances average the unit variance.
  logit,
  log_linear,  ///< The log of the variance is linear in them, by a gamma regression.
  ell,         ///< The bounded logit exactly as Elbers, Lanjouw and Lanjouw print it.
};

constexpr std::string_view to_string(variance_form form) {
  return detail::name_of(form, {"logit", "log-linear", "ell"});
}

template <real_scalar Real>
struct nested_error_options {
  smallarea::transformation<Real> transformation{};
  /// The covariates' names, for summaries and messages.
  std::vector<std::string> names{};
  /// Survey weights, above zero. They make every estimator its "pseudo" form.
  per_row<Real> weight{};
  /// Known factors k: a household's error has standard deviation k times the unit one.
  per_row<Real> error_scale{};
  /// Gives the model a second effect, for clusters within areas. Labels may repeat across areas.
  labels clusters{};
  /// The covariates of ELL's alpha model for k, with a column of ones. A census must then have
  /// these columns after the others.
  matrix<Real> alpha_covariates{};
  std::vector<std::string> alpha_names{};
  variance_form alpha_form = variance_form::logit;
};

}  // namespace smallarea
