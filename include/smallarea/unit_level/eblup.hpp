#pragma once

#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/detail/nested_bootstrap.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Real>
estimates<Real> point_eblup(const nested_error_fit<Real>& fitted,
                            const mean_targets<Real>& targets) {
  const vector<Real> values =
      targets.predict(access::parameters(fitted).coefficients, fitted.area_effects());
  estimates<Real> table = targets.table;
  for (index_t area = 0; area < targets.size(); ++area) table.rows[area].value = values[area];
  return table;
}

/// g1 + g2 + 2 g3 (Prasad and Rao, 1990), and the unsampled households' own errors.
template <real_scalar Real>
vector<Real> prasad_rao_mse(const nested_error_fit<Real>& fitted,
                            const mean_targets<Real>& targets) {
  const nested_data<Real>& data = access::data(fitted.model());
  const nested_design<Real>& design = data.weighted ? data.weighted->design : data.design;
  const variance_covariance<Real> spread = detail::covariance_of_variances(fitted);
  const Real& unit = fitted.unit_variance();
  const Real ratio = fitted.area_variance() / unit;
  const Real ratio_variance =
      (spread.area + ratio * (ratio * spread.unit - 2 * spread.cross)) / unit;
  vector<Real> mse(targets.size());
  for (index_t area = 0; area < targets.size(); ++area) {
    const Real& share = targets.unsampled_share[area];
    vector<Real> direction = targets.design.row(area).transpose();
    Real effect_error = fitted.area_variance();
    if (const std::optional<index_t> d = targets.sampled[area]) {
      const Real& mass = data.weighted ? data.weighted->effective_mass[*d] : design.mass[*d];
      const Real damping = 1 + mass * ratio;
      direction -= Real(share * fitted.gamma()[*d]) * design.means.row(*d).transpose();
      effect_error = access::parameters(fitted).effect_variance[*d] +
                     2 * mass * ratio_variance / (damping * damping * damping);
    }
    const vector<Real> image = access::parameters(fitted).covariance * direction;
    mse[area] = share * share * effect_error + direction.dot(image) + targets.noise[area] * unit;
  }
  return mse;
}

template <real_scalar Real>
bootstrap_estimates<Real> bootstrap_eblup(const nested_error_fit<Real>& fitted,
                                          const area_means<Real>& means,
                                          const nested_bootstrap<Real>& bootstrap) {
  const mean_targets<Real> targets{"eblup", fitted.model(), means};
  const replicate_results<nested_replicate<Real>> replicates = bootstrap.run();
  bootstrap_estimates<Real> table{point_eblup(fitted, targets), replicates.report};
  warn_all(table, replicates.findings);
  if (replicates.refits.empty()) return table;

  // The sampled households are the same in the truth and in the estimate, so they cancel.
  vector<Real> squares = vector<Real>::Zero(targets.size());
  for (const nested_replicate<Real>& replicate : replicates.refits) {
    const vector<Real> drift =
        replicate.refit.coefficients - access::parameters(fitted).coefficients;
    vector<Real> errors = targets.design * drift;
    for (index_t area = 0; area < targets.size(); ++area) {
      const std::optional<index_t> d = targets.sampled[area];
      if (!d) continue;
      errors[area] += targets.unsampled_share[area] *
                      (replicate.refit.effects[*d] -
                       bootstrap.true_effect(table.rows[area].area, replicate.number));
    }
    squares += errors.cwiseAbs2();
  }
  // Terms that are independent of the survey add their variance, whatever the kernel.
  for (index_t area = 0; area < targets.size(); ++area) {
    const Real unseen = targets.noise[area] * fitted.unit_variance() +
                        (targets.sampled[area] ? Real(0) : fitted.area_variance());
    set_mse<Real>(table.rows[area], squares[area] / Real(replicates.refits.size()) + unseen);
  }
  return table;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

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
