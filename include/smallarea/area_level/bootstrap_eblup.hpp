#pragma once

#include <smallarea/area_level/detail/area_bootstrap.hpp>

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The Fay-Herriot estimates with a bootstrap MSE; with no replicates, the estimates alone. The
/// kernel's residuals are the standardised ones, for area effects and sampling errors alike.
template <real_scalar Real, bootstrap_kernel<Real> Kernel = parametric_kernel>
bootstrap_estimates<Real> eblup(const fay_herriot_fit<Real>& fitted,
                                const bootstrap_options& options, const Kernel& kernel = {}) {
  return detail::bootstrap_areas(fitted, options, {kernel, fitted.standardised_residuals()});
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
