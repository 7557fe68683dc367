#pragma once

#include <smallarea/area_level/detail/sparse_estimation.hpp>
#include <smallarea/area_level/detail/sparse_prediction.hpp>
#include <smallarea/area_level/fay_herriot.hpp>

namespace smallarea {

namespace detail {

/// The model of some areas' data. It refers to the structures.
template <real_scalar Real>
sparse_gls<wide<Real>> sparse_model(const area_data<Real>& data,
                                    const std::vector<effect_structure<wide<Real>>>& structures) {
  using Wide = wide<Real>;
  vector<Wide> weights = vector<Wide>::Zero(data.size());
  vector<Wide> response = weights;
  weights(data.rows) = data.variance.template cast<Wide>().cwiseInverse();
  response(data.rows) = data.response.template cast<Wide>();
  return {structures, std::move(weights), data.all.template cast<Wide>(), response};
}

}  // namespace detail

/// Fits the model with simultaneously autoregressive area effects, u = rho W u + v, by REML or ML.
/// It works on sparse matrices, so the number of areas has no limit.
template <real_scalar Real>
fay_herriot_fit<Real> fit(const fay_herriot<Real>& model, const neighbours<Real>& pairs,
                          const std::type_identity_t<fay_herriot_fit_options<Real>>& options = {}) {
  using std::sqrt;
  using Wide = detail::wide<Real>;
  if (options.method != fay_herriot_method::reml && options.method != fay_herriot_method::ml) {
    detail::reject("the spatial model is fitted by reml or ml, not ", to_string(options.method));
  }
  const bool restricted = options.method == fay_herriot_method::reml;
  const detail::area_data<Real>& data = detail::access::data(model);
  const std::vector structures{
      detail::autoregressive_effects(detail::neighbour_weights<Wide>(data.areas, pairs))};
  detail::sparse_gls<Wide> gls = detail::sparse_model(data, structures);
  const Wide plain = std::max(detail::estimate_area_variance(data, data.response, options).value,
                              Real(data.variance.mean() / 100));
  std::vector<std::vector<detail::effect_parameters<Wide>>> starts;
  for (const double rho : {0.0, -0.5, 0.5, 0.85})
    starts.push_back({{plain * (1 - rho * rho), rho}});
  const detail::ascent<Wide> top = detail::sparse_search<Wide>{gls, restricted}.maximise(
      starts, options.tolerance, options.max_iterations);

  const detail::sparse_predictions<Wide> found = detail::predict_sparse(gls, restricted);
  const auto own = [](const vector<Wide>& values) -> vector<Real> {
    return values.template cast<Real>();
  };
  const vector<Real> errors = own(found.covariance.diagonal().cwiseSqrt());
  const vector<Real> variances = data.variance + own(found.prior_variance)(data.rows);
  const vector<Real> residuals = data.response - data.design.basis() * own(gls.coefficients);
  detail::search_result<Real> outcome{Real(gls.kinds[0].at.variance)};
  outcome.converged = top.converged;
  outcome.evaluations = top.iterations;
  return {model,
          options,
          {outcome,
           errors[0],
           Real(gls.kinds[0].at.rho),
           errors[1] > 0 ? std::optional<Real>{errors[1]} : std::nullopt,
           own(gls.coefficients),
           gls.information.inverse().template cast<Real>(),
           Real(gls.log_likelihood),
           residuals.cwiseQuotient(variances.cwiseSqrt()),
           {own(found.value), own(found.gamma), own(found.g1), own(found.mse)}}};
}

}  // namespace smallarea
