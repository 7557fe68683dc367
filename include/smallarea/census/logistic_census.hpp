#pragma once

#include <smallarea/census/detail/binary_prediction.hpp>

// Yes-or-no outcomes in a census's areas. The model names the indicators, so the options' own stay
// empty, and the census needs no poverty line.
namespace smallarea::inline SMALLAREA_TARGET {

/// The empirical best predictor (Jiang and Lahiri, 2001) from the fits of deprivation_models(),
/// with its bootstrap MSE. The kernel draws the effects; households' outcomes are drawn from their
/// chances.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const std::vector<logistic_fit<Real>>& fits, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  detail::require_at_least("empirical_best", "number of fits", std::ssize(fits), 1);
  return detail::run_empirical_best<Real>({fits, kernel, bootstrap}, detail::scan_of<Real>(census),
                                          options);
}

/// The same for one outcome's rate.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const logistic_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  return empirical_best(std::vector{fitted}, census, options, bootstrap, kernel);
}

/// The posterior of one outcome's rate. Each posterior draw draws the whole census once.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<logistic_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  return detail::run_hierarchical_bayes<Real>({&sampled, 1}, detail::scan_of<Real>(census), what,
                                              options);
}

/// The same for the posteriors of deprivation_models(). Sample each with a seed of its own.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const std::vector<posterior<logistic_target<Real>>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  return detail::run_hierarchical_bayes<Real>(sampled, detail::scan_of<Real>(census), what,
                                              options);
}

}  // namespace smallarea::inline SMALLAREA_TARGET
