#pragma once

#include <smallarea/area_level/detail/spatial_estimation.hpp>

namespace smallarea {

/// Fits the model with simultaneously autoregressive area effects, u = rho W u + v, by REML or ML.
/// It forms matrices over all pairs of areas, so its cost grows with the cube of their number.
template <real_scalar Real>
fay_herriot_fit<Real> fit(const fay_herriot<Real>& model, const neighbours<Real>& pairs,
                          const std::type_identity_t<fay_herriot_fit_options<Real>>& options = {}) {
  using std::abs;
  using std::sqrt;
  if (options.method != fay_herriot_method::reml && options.method != fay_herriot_method::ml) {
    detail::reject("the spatial model is fitted by reml or ml, not ", to_string(options.method));
  }
  const detail::area_data<Real>& data = detail::access::data(model);
  const detail::spatial_weights<Real> weights{data.areas, pairs};
  detail::search_result<Real> outcome{0};
  detail::spatial_gls<Real> gls = detail::maximise_spatial(data, weights, options, outcome);
  if (outcome.value == 0) gls = {data, weights, 0, 0};  // Without area effects, rho means nothing.
  const bool rho_fixed = outcome.value == 0 || abs(gls.rho) == Real(detail::largest_rho);
  const Eigen::Matrix<Real, 2, 2> spread =
      detail::invert_information(gls.scoring(true).information, rho_fixed);
  const vector<Real> variances =
      data.variance + gls.area_variance * gls.shape.diagonal()(data.rows);
  return {
      model,
      options,
      {outcome, sqrt(spread(0, 0)), gls.rho,
       rho_fixed ? std::nullopt : std::optional<Real>{sqrt(spread(1, 1))}, gls.coefficients,
       gls.covariance, gls.log_likelihood, gls.residuals.cwiseQuotient(variances.cwiseSqrt()),
       detail::predict_spatial(gls, weights, spread, options.method == fay_herriot_method::reml)}};
}

}  // namespace smallarea
