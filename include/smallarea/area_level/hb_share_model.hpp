#pragma once

#include <smallarea/area_level/share_model.hpp>

namespace smallarea {

/// Each area's shares and ratios, from the posterior of the share model's own model() and
/// effects(). The shares add up to 1 in every draw, and each draw has its own ratios.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const share_model<Real>& shares,
                                         const posterior<sparse_fay_herriot_target<Real>>& sampled,
                                         const posterior_options& options = {}) {
  if (&detail::access::data(sampled.target.model()) != &detail::access::data(shares.model()))
    detail::reject("hierarchical_bayes: the posterior is not that of these shares");
  const matrix<Real> modelled = hierarchical_bayes(sampled, options).draws.values;
  const index_t count = shares.modelled_shares();
  const index_t width = std::ssize(shares.indicators().names);
  matrix<Real> values(modelled.rows(), modelled.cols() / count * width);
  options.executor.for_each(modelled.cols() / count, [&](index_t d) {
    const auto own = modelled.middleCols(d * count, count);
    const vector<Real> usual = shares.completed(own.colwise().mean().transpose(),
                                                vector<Real>::Constant(width, Real(0.5)));
    for (index_t r = 0; r < own.rows(); ++r)
      values.row(r).segment(d * width, width) =
          shares.completed(own.row(r).transpose(), usual).transpose();
  });
  return detail::summarise_draws(shares.tabulate(modelled.row(0).transpose()), std::move(values),
                                 sampled.draws.chains, options);
}

/// The shares and ratios with calibrated MSEs, for which the sampling covariances are taken as
/// known. The intervals are the posterior's.
template <double_precision Real>
estimates<Real> calibrated(const share_model<Real>& shares, const fay_herriot_fit<Real>& fitted,
                           const area_calibration_options& options = {}) {
  if (options.constrained || options.variance_df.given())
    detail::reject("calibrated: shares take neither constraints nor degrees of freedom");
  estimates<Real> table = uncalibrated(shares, fitted);
  const drawn_estimates<Real> drawn =
      hierarchical_bayes(shares, detail::sample_parameters(fitted, {}, options),
                         {{}, options.seed, options.executor, options.progress});
  extra_column<Real> model_se{"model_se", {}};
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    estimate<Real>& row = table.rows[i];
    const estimate<Real>& posterior = drawn.rows[i];
    model_se.values.push_back(row.se);
    if (std::isnan(row.value)) row.value = posterior.value;
    row.se = std::hypot(posterior.se.value(), posterior.value - row.value);
    row.lower = std::min(posterior.lower.value(), row.value);
    row.upper = std::max(posterior.upper.value(), row.value);
  }
  table.extras.push_back(std::move(model_se));
  return table;
}

/// Each area's shares and ratios. Their MSEs are calibrated(), unless the model is the textbook's
/// or the scalar type is not double.
template <real_scalar Real>
estimates<Real> eblup(const share_model<Real>& shares, const fay_herriot_fit<Real>& fitted) {
  if constexpr (double_precision<Real>) {
    if (!shares.textbook()) return calibrated(shares, fitted);
  }
  return uncalibrated(shares, fitted);
}

}  // namespace smallarea
