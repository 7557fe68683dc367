#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/results/normality.hpp>

namespace smallarea {

struct fay_herriot_checks {
  /// Of the standardised residuals.
  smallarea::normality normality;
  /// Brown and others' (2001) chi-squared test that the model's estimates differ from the direct
  /// ones by no more than their errors allow.
  test_result against_direct;
  /// The mean over the sampled areas of 1 - se(model) / se(direct), on the model's scale.
  double precision_gain;
};

template <real_scalar Real>
fay_herriot_checks check_model(const fay_herriot_fit<Real>& fitted) {
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  const detail::area_predictions<Real>& predictions =
      detail::access::parameters(fitted).predictions;
  const vector<Real> mse = predictions.mse(data.rows);
  const vector<Real> gaps = data.response - predictions.value(data.rows);
  const auto distance =
      static_cast<double>(gaps.cwiseAbs2().cwiseQuotient(data.variance + mse).sum());
  return {check_normality(fitted.standardised_residuals()),
          {distance,
           detail::gamma_survival<double>(static_cast<double>(data.sampled()) / 2, distance / 2)},
          1 - static_cast<double>(mse.cwiseQuotient(data.variance).cwiseSqrt().mean())};
}

/// How the MSE of a fit's estimates is found, on which its summary's warnings depend.
enum class area_mse { analytic, bootstrap, calibrated };

template <real_scalar Real>
fit_summary summarise(const fay_herriot_fit<Real>& fitted, area_mse mse = area_mse::analytic) {
  const auto number = [](const Real& value) { return static_cast<double>(value); };
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  const detail::area_parameters<Real>& parameters = detail::access::parameters(fitted);
  fit_summary summary{.model = parameters.title,
                      .method = std::string{to_string(fitted.options().method)}};
  detail::summarise_coefficients(summary, fitted.model().names(), fitted.coefficients(),
                                 fitted.covariance());
  summary.observed = data.response.template cast<double>();
  summary.fitted = parameters.predictions.value(data.rows).template cast<double>();
  summary.parameters = {
      {"area_variance", number(fitted.area_variance()), number(parameters.area_variance_se)}};
  if (parameters.rho) summary.parameters.push_back({"rho", number(*parameters.rho)});
  if (parameters.rho_se) summary.parameters.back().se = number(*parameters.rho_se);
  for (const detail::named_parameter<Real>& own : parameters.further) {
    summary.parameters.push_back({own.name, number(own.value)});
    if (own.se) summary.parameters.back().se = number(*own.se);
  }
  if (parameters.sampling_correlation)
    summary.parameters.push_back(
        {"sampling_correlation", number(*parameters.sampling_correlation)});
  const fay_herriot_checks checks = check_model(fitted);
  summary.diagnostics = detail::area_counts(data);
  summary.diagnostics.insert(
      summary.diagnostics.end(),
      {{"log_likelihood", number(fitted.log_likelihood())},
       {"aic", number(fitted.aic())},
       {"bic", number(fitted.bic())},
       {"precision_gain", checks.precision_gain},
       {"against_direct_chi2", checks.against_direct.statistic},
       {"against_direct_p", checks.against_direct.p_value},
       {"residual_skewness", checks.normality.skewness},
       {"residual_kurtosis", checks.normality.kurtosis},
       {"kolmogorov_smirnov_d", checks.normality.kolmogorov_smirnov.statistic},
       {"kolmogorov_smirnov_p", checks.normality.kolmogorov_smirnov.p_value}});
  if (const std::optional<test_result>& test = checks.normality.shapiro_wilk) {
    summary.diagnostics.insert(summary.diagnostics.end(), {{"shapiro_wilk_w", test->statistic},
                                                           {"shapiro_wilk_p", test->p_value}});
  }
  summary.residuals = {
      detail::summarise_residuals("standardised residuals", fitted.standardised_residuals())};
  detail::note_outcome(summary, fitted.converged(), false);
  summary.on_boundary = fitted.on_boundary();
  for (const detail::boundary_estimate& found : parameters.without_effects()
                                                    ? std::vector{detail::zero_area_variance()}
                                                    : parameters.boundaries) {
    summary.findings.push_back(found.warning());
    if (mse != area_mse::calibrated) continue;
    summary.findings.back().message = found.fact + "; the calibrated MSE allows for other values";
    summary.findings.back().level = severity::note;
  }
  if (const std::vector<std::string>& areas = parameters.unstable_areas;
      mse == area_mse::analytic && !areas.empty())
    summary.findings.push_back(
        {"mse-unstable",
         "rho is so uncertain that the analytic MSE may be far out for these areas, which "
         "{bootstrap} or {calibrate} mends: " +
             detail::join_quoted(areas),
         {{"count", areas.size()}}});
  detail::warn_all(summary, parameters.findings);
  return summary;
}

}  // namespace smallarea
