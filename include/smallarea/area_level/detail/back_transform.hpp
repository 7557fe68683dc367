#pragma once

#include <boost/math/quadrature/gauss.hpp>
#include <smallarea/area_level/detail/area_estimation.hpp>

namespace smallarea::detail {

template <real_scalar Real>
Real from_scale(area_transformation scale, const Real& value) {
  if (scale == area_transformation::none) return value;
  if (scale == area_transformation::log) return exp(value);
  if (scale == area_transformation::logit) return 1 / (1 + exp(-value));
  return square<Real>(sin(std::clamp(value, Real(0), Real(pi<Real>() / 2))));
}

/// E[(from_scale(T) - centre)^power] for T ~ N(mean, variance) on a scale for rates. On the arcsine
/// scale the mass beyond 0 and pi / 2 counts as the rates 0 and 1.
template <real_scalar Real>
Real rate_moment(area_transformation scale, const Real& mean, const Real& variance,
                 const Real& centre, int power) {
  const auto term = [&](const Real& t) -> Real {
    const Real deviation = from_scale(scale, t) - centre;
    return power == 1 ? deviation : square(deviation);
  };
  if (variance == 0) return term(mean);
  const Real spread = sqrt(variance);
  const Real reach = sqrt(-2 * log(epsilon<Real>()));
  const bool ends = scale == area_transformation::arcsin;
  const Real low = ends ? std::clamp(Real(-mean / spread), Real(-reach), reach) : Real(-reach);
  const Real high =
      ends ? std::clamp(Real((pi<Real>() / 2 - mean) / spread), Real(-reach), reach) : reach;
  const auto inside = [&](const Real& v) -> Real {
    return term(mean + spread * v) * exp(-v * v / 2);
  };
  using rule = boost::math::quadrature::gauss<Real, 30>;
  const Real middle = (low + high) / 2;
  return (rule::integrate(inside, low, middle) + rule::integrate(inside, middle, high)) /
             sqrt(2 * pi<Real>()) +
         (term(0) * erfc(-low / sqrt(Real(2))) + term(2) * erfc(high / sqrt(Real(2)))) / 2;
}

/// The mean and variance of from_scale(T) for T ~ N(mean, variance).
template <real_scalar Real>
Real returned_mean(area_transformation scale, const Real& mean, const Real& variance) {
  if (scale == area_transformation::none) return mean;
  return scale == area_transformation::log ? Real(exp(mean + variance / 2))
                                           : rate_moment<Real>(scale, mean, variance, 0, 1);
}

template <real_scalar Real>
Real returned_variance(area_transformation scale, const Real& mean, const Real& variance) {
  if (scale == area_transformation::none) return variance;
  const Real centre = returned_mean(scale, mean, variance);
  return scale == area_transformation::log ? Real(centre * centre * expm1(variance))
                                           : rate_moment(scale, mean, variance, centre, 2);
}

template <real_scalar Real>
back_transformation chosen_return(area_transformation scale,
                                  const fay_herriot_fit_options<Real>& options) {
  if (options.back_transformation != back_transformation::automatic)
    return options.back_transformation;
  const bool crude = scale == area_transformation::log && options.method != fay_herriot_method::ml;
  return crude ? back_transformation::mse : back_transformation::conditional;
}

/// The estimates on the original scale, in the order given.
template <real_scalar Real>
vector<Real> returned_values(const area_data<Real>& data, const area_predictions<Real>& predictions,
                             const fay_herriot_fit_options<Real>& options) {
  const back_transformation rule = chosen_return(data.scale, options);
  const vector<Real>& variance =
      rule == back_transformation::mse ? predictions.mse : predictions.g1;
  vector<Real> values(data.size());
  for (index_t area = 0; area < data.size(); ++area) {
    values[area] = returned_mean(data.scale, predictions.value[area],
                                 rule == back_transformation::naive ? Real(0) : variance[area]);
  }
  return values;
}

/// The MSE of an estimate `value`, from its prediction and that's MSE on the model's scale.
template <real_scalar Real>
Real returned_mse(area_transformation scale, const Real& value, const Real& centre,
                  const Real& mse) {
  return scale == area_transformation::none  ? mse
         : scale == area_transformation::log ? Real(square(value) * mse)
                                             : rate_moment(scale, centre, mse, value, 2);
}

/// The table of some returned values. Intervals are made on the model's scale and carried back.
template <real_scalar Real>
estimates<Real> tabulate_areas(const area_data<Real>& data,
                               const area_predictions<Real>& predictions,
                               const vector<Real>& values) {
  estimates<Real> table = data.table;
  std::vector<std::string> outside;
  for (index_t area = 0; area < data.size(); ++area) {
    estimate<Real>& row = table.rows[data.place[area]];
    const Real& centre = predictions.value[area];
    const Real& mse = predictions.mse[area];
    row.value = data.range.clamp(values[area]);
    if (row.value != values[area] && !is_for_rates(data.scale)) outside.push_back(data.name(area));
    row.se = sqrt(returned_mse(data.scale, values[area], centre, mse));
    const Real reach = Real(normal_95) * sqrt(mse);
    row.lower = std::min(row.value, data.range.clamp(from_scale<Real>(data.scale, centre - reach)));
    row.upper = std::max(row.value, data.range.clamp(from_scale<Real>(data.scale, centre + reach)));
  }
  data.fill_sums(table, predictions.sums_mse, data.range);
  if (!outside.empty()) {
    warn(table, {"rate-outside-range",
                 "the model puts these areas' rates outside [0, 1], so they are cut to it; "
                 "the arcsine scale avoids that: " +
                     join_quoted(outside)});
  }
  return table;
}

}  // namespace smallarea::detail
