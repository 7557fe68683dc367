#pragma once

#include <smallarea/unit_level/detail/eblup_mse.hpp>

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The empirical best linear unbiased predictor of each area's mean, with the Prasad-Rao MSE.
template <real_scalar Real>
estimates<Real> eblup(const nested_error_fit<Real>& fitted, const area_means<Real>& means) {
  const detail::mean_targets<Real> targets{"eblup", fitted.model(), means};
  estimates<Real> table = detail::point_eblup(fitted, targets);
  const vector<Real> mse = detail::prasad_rao_mse(fitted, targets);
  for (index_t area = 0; area < targets.size(); ++area)
    detail::set_mse(table.rows[area], mse[area]);
  return table;
}

/// The same estimates with a bootstrap MSE; with no replicates, the estimates alone.
template <real_scalar Real, bootstrap_kernel<Real> Kernel = parametric_kernel>
bootstrap_estimates<Real> eblup(const nested_error_fit<Real>& fitted, const area_means<Real>& means,
                                const bootstrap_options& options, const Kernel& kernel = {}) {
  return detail::bootstrap_eblup(fitted, means, {fitted, kernel, options});
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
