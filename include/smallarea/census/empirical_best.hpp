#pragma once

#include <smallarea/census/detail/best_prediction.hpp>

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The empirical best predictor (Molina and Rao, 2010) of indicators in each of a census's areas,
/// with its bootstrap MSE. With no replicates it gives the estimates alone.
///
/// Every census household is predicted (Census EB) unless options.census_excludes_sample is set.
/// The census is read once. Means and FGT need no simulation but the bootstrap populations.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const nested_error_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  return detail::run_empirical_best(fitted, detail::scan_of<Real>(census), options,
                                    {fitted, kernel, bootstrap});
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
