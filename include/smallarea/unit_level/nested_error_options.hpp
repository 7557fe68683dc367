#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/indicators/transformation.hpp>

namespace smallarea {

/// How the households' error variances depend on the alpha model's covariates.
enum class variance_form {
  /// ELL's bounded logit, scaled so that the variances average the unit variance.
  logit,
  log_linear,  ///< The log of the variance is linear in them, by a gamma regression.
  ell,         ///< The bounded logit exactly as Elbers, Lanjouw and Lanjouw print it.
};

constexpr std::string_view to_string(variance_form form) {
  constexpr std::array<std::string_view, 3> names{"logit", "log-linear", "ell"};
  return names[static_cast<std::size_t>(form)];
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
