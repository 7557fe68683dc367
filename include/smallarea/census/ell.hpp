#pragma once

#include <smallarea/census/detail/ell_sets.hpp>

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The method of Elbers, Lanjouw and Lanjouw (2003): the mean and spread of indicators over
/// censuses simulated from the fit, without conditioning on any area's own sample.
template <real_scalar Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> ell(
    const nested_error_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const ell_options& options = {}) {
  return detail::run_ell(fitted, detail::scan_of<Real>(census), what, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
