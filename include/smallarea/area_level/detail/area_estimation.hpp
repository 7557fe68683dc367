#pragma once

#include <smallarea/area_level/fay_herriot_model.hpp>
#include <smallarea/core/detail/variance_search.hpp>

namespace smallarea::detail {

constexpr bool is_restricted(fay_herriot_method method) {
  return method == fay_herriot_method::reml || method == fay_herriot_method::amrl ||
         method == fay_herriot_method::amrl_yl;
}

constexpr bool is_li_lahiri(fay_herriot_method method) {
  return method == fay_herriot_method::amrl || method == fay_herriot_method::ampl;
}

constexpr bool is_yoshimori_lahiri(fay_herriot_method method) {
  return method == fay_herriot_method::amrl_yl || method == fay_herriot_method::ampl_yl;
}

/// The area variance that explains some residuals' squares. It may be negative.
template <real_scalar Real>
Real moment_variance(const area_data<Real>& data, const vector<Real>& residuals) {
  const matrix<Real>& z = data.design.basis();
  const cholesky<Real> gram{data.design.gram()};
  const Real absorbed = gram.inverse().cwiseProduct(cross_product(z, data.variance)).sum();
  return (residuals.squaredNorm() - data.variance.sum() + absorbed) / Real(z.rows() - z.cols());
}

/// The same for the residuals of least squares.
template <real_scalar Real>
Real prasad_rao_variance(const area_data<Real>& data, const vector<Real>& response) {
  const matrix<Real>& z = data.design.basis();
  const cholesky<Real> gram{data.design.gram()};
  return moment_variance<Real>(data, response - z * gram.solve(z.transpose() * response));
}

/// A function of the area variance that falls through zero at a method's estimate.
template <real_scalar Real>
Real estimating_function(const area_gls<Real>& gls, fay_herriot_method method) {
  const Real count(gls.data.sampled());
  if (method == fay_herriot_method::fh)
    return gls.squares() / (count - Real(gls.coefficients.size())) - 1;
  const Real& a = gls.area_variance;
  Real gain = gls.weight.cwiseProduct(gls.residuals).squaredNorm();
  if (is_restricted(method)) gain += gls.coefficient_cost();
  if (is_li_lahiri(method)) gain += 2 / a;
  if (is_yoshimori_lahiri(method)) {
    const Real gammas = a * gls.weight.sum();
    gain += 2 * gls.data.variance.dot(gls.weight.cwiseAbs2()) /
            (count * (1 + gammas * gammas) * atan(gammas));
  }
  return gain / gls.weight.sum() - 1;
}

template <real_scalar Real>
search_result<Real> estimate_area_variance(const area_data<Real>& data,
                                           const vector<Real>& response,
                                           const fay_herriot_fit_options<Real>& options) {
  const Real moments = prasad_rao_variance(data, response);
  const fay_herriot_method method = options.method;
  if (method == fay_herriot_method::prasad_rao) return {std::max(moments, Real(0))};
  const auto at = [&](const Real& variance) { return area_gls<Real>{data, response, variance}; };
  const bool positive = is_li_lahiri(method) || is_yoshimori_lahiri(method);
  search_result<Real> found = find_variance<Real>(
      [&](const Real& variance) -> Real { return estimating_function(at(variance), method); },
      moments > 0 ? moments : data.variance.mean(), options.tolerance, options.max_iterations,
      !positive);
  // Very unequal sampling variances can give the likelihood a second peak, on the boundary.
  if (found.converged && found.value > 0 && !positive && method != fay_herriot_method::fh &&
      at(0).log_likelihood(is_restricted(method)) >
          at(found.value).log_likelihood(is_restricted(method))) {
    found.value = 0;
  }
  return found;
}

/// The large-sample variance and bias of an estimate of the area variance.
template <real_scalar Real>
struct variance_error {
  Real variance;
  Real bias;
};

template <real_scalar Real>
variance_error<Real> error_of_variance(const area_gls<Real>& gls, fay_herriot_method method) {
  const Real m(gls.data.sampled());
  const Real s1 = gls.weight.sum();
  const Real s2 = gls.weight.squaredNorm();
  if (method == fay_herriot_method::fh)
    return {2 * m / (s1 * s1), 2 * (m * s2 / (s1 * s1) - 1) / s1};
  if (method == fay_herriot_method::prasad_rao)
    return {2 * gls.weight.cwiseInverse().squaredNorm() / (m * m), 0};
  Real pull = is_restricted(method) ? Real(0) : Real(-gls.coefficient_cost());
  if (is_li_lahiri(method)) pull += 2 / gls.area_variance;
  return {2 / s2, pull / s2};
}

/// Predictions on the model's scale, for every area in the order given.
template <real_scalar Real>
struct area_predictions {
  vector<Real> value;
  vector<Real> gamma;
  vector<Real> g1;  ///< The variance of the area's true value, given the data and the parameters.
  vector<Real> mse;
  vector<Real> sums_mse{};  ///< Of the table's sums of rows, on the original scale.
};

/// The EBLUP with its second-order MSE, g1 + g2 + 2 g3 less the effect of the variance's bias. The
/// coefficients' covariance is root root'.
template <real_scalar Real>
area_predictions<Real> predict_areas(const area_gls<Real>& gls, const variance_error<Real>& error,
                                     const matrix<Real>& root) {
  const area_data<Real>& data = gls.data;
  vector<Real> leverage = vector<Real>::Zero(data.size());
  vector<Real> direction(data.size());
  for (index_t j = 0; j < root.cols(); ++j) {
    direction.noalias() = data.all * root.col(j);
    leverage += direction.cwiseAbs2();
  }
  area_predictions<Real> result{data.all * gls.coefficients, vector<Real>::Zero(data.size()),
                                vector<Real>(data.size()), vector<Real>(data.size())};
  for (index_t area = 0; area < data.size(); ++area) {
    Real shrinkage = 1;
    Real g3 = 0;
    if (const index_t i = data.position[area]; i >= 0) {
      shrinkage = data.variance[i] * gls.weight[i];
      g3 = shrinkage * shrinkage * error.variance * gls.weight[i];
      result.gamma[area] = gls.area_variance * gls.weight[i];
      result.value[area] += result.gamma[area] * gls.residuals[i];
    }
    result.g1[area] = gls.area_variance * shrinkage;
    // The corrected g1 estimates a variance, so it is not allowed below zero.
    const Real corrected = result.g1[area] + g3 - error.bias * shrinkage * shrinkage;
    result.mse[area] = std::max(corrected, Real(0)) + shrinkage * shrinkage * leverage[area] + g3;
  }
  return result;
}

}  // namespace smallarea::detail
