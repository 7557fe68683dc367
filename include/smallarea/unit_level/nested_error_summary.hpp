#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

namespace smallarea::detail {

template <real_scalar Real>
void summarise_transformation(fit_summary& summary, const transformation<Real>& scale) {
  if (scale.shift() != 0)
    summary.parameters.push_back({"shift", static_cast<double>(scale.shift())});
  if (scale.has_lambda())
    summary.parameters.push_back({"lambda", static_cast<double>(scale.lambda())});
}

/// Warns if the model puts a telling share of the households beyond the range of a Box-Cox
/// transformation. At the top even a tiny share moves the mean.
template <real_scalar Real>
void check_box_cox_range(fit_summary& summary, const nested_error_fit<Real>& fitted) {
  const nested_data<Real>& data = access::data(fitted.model());
  const Real& lambda = data.scale.lambda();
  if (data.scale.kind() != transformation<Real>::family::box_cox || lambda == 0) return;
  const vector<Real> centre = data.response - fitted.residuals();
  double share = 0;
  for (index_t row = 0; row < centre.size(); ++row) {
    const Real distance = (1 + lambda * centre[row]) /
                          (abs(lambda) * fitted.error_scale()[row] * sqrt(fitted.unit_variance()));
    share += normal_cdf(-static_cast<double>(distance)) / static_cast<double>(centre.size());
  }
  if (share < (lambda > 0 ? 1e-3 : 1e-6)) return;
  warn(
      summary,
      {"box-cox-range",
       message("the model puts ", format_number(100 * share, 2),
               "% of households beyond the range of the Box-Cox transformation. ",
               lambda > 0 ? "They count as having the least possible welfare"
                          : "They count as having 100 times the survey's highest welfare, so means "
                            "and inequality are not reliable",
               "; the dual transformation has no such limit")});
}

}  // namespace smallarea::detail

namespace smallarea {

template <real_scalar Real>
fit_summary summarise(const nested_error_fit<Real>& fitted) {
  const auto number = [](const Real& value) { return static_cast<double>(value); };
  const detail::nested_data<Real>& data = detail::access::data(fitted.model());
  const bool two_fold = !data.clusters.empty();
  const std::optional<detail::alpha_fit<Real>>& alpha = detail::access::parameters(fitted).alpha;
  fit_summary summary{.model = two_fold        ? "Two-fold nested-error model"
                               : data.weighted ? "Survey-weighted nested-error model"
                                               : "Nested-error model",
                      .method = std::string{to_string(fitted.options().method)}};
  if (fitted.options().robust) summary.settings.emplace_back("fit", "robust");
  detail::summarise_coefficients(summary, fitted.model().names(), fitted.coefficients(),
                                 fitted.covariance());
  summary.observed = data.response.template cast<double>();
  summary.fitted = (data.response - fitted.residuals()).template cast<double>();
  summary.parameters = {{"area_variance", number(fitted.area_variance())},
                        {"unit_variance", number(fitted.unit_variance())}};
  if (two_fold) {
    summary.parameters.insert(summary.parameters.begin() + 1,
                              {"cluster_variance", number(fitted.cluster_variance())});
  } else if (!detail::weights_variances(fitted.options().method)) {
    summary.parameters[0].se = std::sqrt(number(detail::covariance_of_variances(fitted).area));
    summary.parameters[1].se = std::sqrt(number(detail::covariance_of_variances(fitted).unit));
  }
  detail::summarise_transformation(summary, data.scale);
  for (index_t j = 0; alpha && j < alpha->curve.coefficients.size(); ++j) {
    summary.parameters.push_back({"alpha[" + data.alpha->names()[j] + ']',
                                  number(alpha->curve.coefficients[j]),
                                  number(alpha->covariance_root.row(j).norm())});
  }

  // Nakagawa and Schielzeth's (2013) shares of variance, without and with the effects.
  const vector<Real> fixed = data.response - fitted.marginal_residuals();
  const Real explained = (fixed.array() - fixed.mean()).square().mean();
  const Real error = fitted.unit_variance() * fitted.error_scale().cwiseAbs2().mean();
  const Real unexplained = fitted.area_variance() + fitted.cluster_variance() + error;
  summary.diagnostics = {{"households", static_cast<double>(fitted.model().rows())},
                         {"sampled_areas", static_cast<double>(fitted.model().areas().groups())},
                         {"log_likelihood", number(fitted.log_likelihood())},
                         {"aic", number(fitted.aic())},
                         {"bic", number(fitted.bic())},
                         {"intraclass_correlation", number(fitted.area_variance() / unexplained)},
                         {"marginal_r2", number(explained / (explained + unexplained))},
                         {"conditional_r2", number(1 - error / (explained + unexplained))}};
  if (two_fold)
    summary.diagnostics.emplace(summary.diagnostics.begin() + 2, "sampled_clusters",
                                data.clusters.groups());
  if (data.scale.has_lambda()) {
    const index_t freedom =
        data.design.rows() -
        (fitted.options().method == nested_error_method::reml ? data.design.columns() : 0);
    summary.diagnostics.emplace_back(
        "scaled_log_likelihood",
        number(fitted.log_likelihood() +
               Real(freedom) * detail::log_slopes(data.scale, data.welfare).mean()));
  }
  if (fitted.options().robust)
    summary.diagnostics.emplace_back("gross_errors",
                                     detail::access::parameters(fitted).gross.size());
  summary.residuals = {
      detail::summarise_residuals("household residuals", fitted.standardised_residuals())};
  if (fitted.area_variance() > 0) {
    const vector<Real> spreads = (fitted.gamma() * fitted.area_variance()).cwiseSqrt();
    summary.residuals.push_back(detail::summarise_residuals<Real>(
        "area effects", fitted.area_effects().cwiseQuotient(spreads)));
  }
  detail::note_outcome(summary, fitted.converged(), fitted.area_variance() == 0);
  summary.on_boundary = fitted.on_boundary();
  if (two_fold && fitted.cluster_variance() == 0)
    detail::warn(summary, {"cluster-variance-zero",
                           "the cluster variance is estimated as 0, so the clusters add nothing"});
  detail::check_box_cox_range(summary, fitted);
  return summary;
}

}  // namespace smallarea
