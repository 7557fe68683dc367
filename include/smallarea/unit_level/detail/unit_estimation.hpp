#pragma once

#include <smallarea/unit_level/detail/two_fold_estimation.hpp>
#include <smallarea/unit_level/detail/two_fold_weights.hpp>

namespace smallarea::detail {

constexpr bool weights_variances(nested_error_method method) {
  return method != nested_error_method::reml && method != nested_error_method::ml &&
         method != nested_error_method::henderson;
}

template <real_scalar Real>
void require_method(const nested_data<Real>& data, nested_error_method method) {
  if (!data.clusters.empty() && method != nested_error_method::reml &&
      method != nested_error_method::ml) {
    reject("the two-fold model is fitted by reml or ml, not ", to_string(method));
  }
  if (data.has_error_scale && weights_variances(method)) {
    reject("the method ", to_string(method), " takes no error scales; use reml, ml or henderson");
  }
}

/// The variances given the households' own, as `alpha` has them. That is fitted once more, to the
/// residuals of such a fit, which are less noisy than those of least squares.
template <real_scalar Real>
nested_parameters<Real> estimate_given_alpha(const nested_data<Real>& data,
                                             const vector<Real>& residuals,
                                             const vector<Real>& offset,
                                             const alpha_fit<Real>& alpha,
                                             const nested_error_fit_options<Real>& options) {
  const auto given = [&](const alpha_fit<Real>& own) {
    const nested_design<Real> scaled{data.design.covariates, data.design.areas,
                                     own.error_scale.cwiseAbs2().cwiseInverse()};
    return estimate_nested(scaled, scaled.summarise(residuals, offset), options);
  };
  const nested_parameters<Real> first = given(alpha);
  if (first.coefficients.size() == 0) return {};
  const vector<Real> change = data.design.covariates->basis() * (first.coefficients - offset);
  alpha_fit<Real> again = fit_alpha<Real>(*data.alpha, data.design.areas, residuals - change,
                                          data.weights, data.alpha_form, 1);
  nested_parameters<Real> result = given(again);
  result.alpha = std::move(again);
  return result;
}

/// A fit with survey weights or an alpha model: the variances by the method, then the households'
/// own variances, and then the coefficients and effects.
template <real_scalar Real>
nested_parameters<Real> estimate_weighted(const nested_data<Real>& data,
                                          const vector<Real>& response,
                                          const nested_error_fit_options<Real>& options,
                                          bool with_covariance) {
  using enum nested_error_method;
  std::optional<weighted_design<Real>> own;
  if (!data.weighted) own.emplace(data.design, data.weights, data.error_scale).add_second_moments();
  const weighted_design<Real>* weighted = data.weighted ? &*data.weighted : &*own;
  nested_response<Real> statistics = weighted->design.summarise(response);
  const vector<Real> least_squares = statistics.offset;
  const vector<Real> residuals = response - data.design.covariates->basis() * least_squares;

  nested_parameters<Real> result{.converged = true};
  variance_pair<Real> variances{};
  if (!weights_variances(options.method)) {
    result = estimate_nested(data.design, data.design.summarise(residuals, least_squares), options);
    variances = {result.area_variance, result.unit_variance};
  } else {
    variances = options.method == ell || options.method == gsr
                    ? ell_variances(*weighted, residuals)
                    : weighted_henderson(*weighted, statistics);
    if (options.method == iwee)
      variances = iwee_variances<Real>(*weighted, statistics, variances.area / variances.unit,
                                       options, result);
  }
  if (!(variances.unit > 0)) return {};
  result.area_variance = variances.area = std::max(variances.area, Real(0));
  result.unit_variance = variances.unit;
  if (options.method == gsr && with_covariance)
    result.covariance = sandwich_covariance(*weighted, residuals);
  if (data.alpha) {
    result.alpha = fit_alpha(*data.alpha, data.design.areas, residuals, data.weights,
                             data.alpha_form, variances.unit);
    if (data.alpha_form == variance_form::log_linear && !weights_variances(options.method)) {
      result = estimate_given_alpha(data, residuals, least_squares, *result.alpha, options);
      if (result.coefficients.size() == 0) return {};
      variances = {result.area_variance, result.unit_variance};
    }
    weighted = &own.emplace(data.design, data.weights, result.alpha->error_scale);
    if (with_covariance) own->add_second_moments();
    statistics = weighted->design.summarise(residuals, least_squares);
  }

  vector<Real> coefficients = least_squares;
  if (options.method == ell) {
    coefficient_step<Real> step =
        ell_coefficients(*weighted, residuals, variances, with_covariance);
    coefficients += step.change;
    result.covariance = std::move(step.covariance);
  } else if (options.method != gsr) {
    const nested_gls<Real> gls =
        pseudo_gls<Real>(*weighted, statistics, variances.area / variances.unit);
    if (!gls.valid()) return {};
    coefficients = gls.coefficients;
    if (with_covariance) result.covariance = variances.unit * pseudo_covariance(*weighted, gls);
  }
  predict_weighted_effects(*weighted, statistics, coefficients, result);
  return result;
}

/// The two-fold fit: the households' own variances, the three variances given those, and then the
/// coefficients and effects with any survey weights.
template <real_scalar Real>
nested_parameters<Real> estimate_clustered(const nested_data<Real>& data,
                                           const vector<Real>& residuals,
                                           const vector<Real>& offset,
                                           const nested_error_fit_options<Real>& options,
                                           bool with_covariance) {
  const matrix<Real> columns = beside_basis(data, residuals);
  std::optional<alpha_fit<Real>> alpha;
  if (data.alpha) {
    const vector<Real> fitted =
        data.design.covariates->basis() * data.design.least_squares(residuals);
    alpha = fit_alpha<Real>(*data.alpha, data.clusters, residuals - fitted, data.weights,
                            data.alpha_form, 1);
  }
  const vector<Real>& scales = alpha ? alpha->error_scale : data.error_scale;
  nested_parameters<Real> result =
      estimate_two_fold(data.design, data.clusters, columns, scales, offset, options);
  if (data.weighted && result.coefficients.size() > 0)
    two_fold_weights<Real>{data, columns, scales, with_covariance}.predict(offset, result);
  result.alpha = std::move(alpha);
  return result;
}

/// Fits a response on the model's scale, which is the basis times `offset` plus `residuals`. A
/// bootstrap refit leaves out the coefficients' covariance and the likelihood.
template <real_scalar Real>
nested_parameters<Real> estimate_linear(const nested_data<Real>& data, vector<Real> residuals,
                                        const vector<Real>& offset,
                                        const nested_error_fit_options<Real>& options,
                                        bool in_full) {
  const nested_design<Real>& design = data.design;
  if (!data.clusters.empty()) return estimate_clustered(data, residuals, offset, options, in_full);
  const bool plain = !data.weighted && !data.alpha && !weights_variances(options.method);
  const vector<Real> response =
      plain ? vector<Real>{} : vector<Real>(design.covariates->basis() * offset + residuals);
  if (!plain && !in_full) return estimate_weighted<Real>(data, response, options, false);
  const nested_response<Real> statistics = design.summarise(std::move(residuals), offset);
  nested_parameters<Real> result = plain ? estimate_nested(design, statistics, options)
                                         : estimate_weighted(data, response, options, true);
  if (!in_full || result.coefficients.size() == 0) return result;
  const nested_gls<Real> gls{design, statistics, result.area_variance / result.unit_variance};
  if (plain) result.covariance = gls.information.inverse() * result.unit_variance;
  result.log_likelihood =
      gls.log_likelihood(result.unit_variance, options.method == nested_error_method::reml) -
      data.log_scale_sum;
  return result;
}

}  // namespace smallarea::detail
