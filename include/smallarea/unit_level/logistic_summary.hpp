#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>

namespace smallarea {

namespace detail {

/// What a summary says of the data, however they are fitted.
template <real_scalar Real>
fit_summary describe_logistic(const logistic_data<Real>& data, const std::string& method) {
  const binary_survey<Real>& survey = *data.survey;
  fit_summary summary{
      .model = message(survey.weighted ? "survey-weighted " : "",
                       survey.clusters.empty() ? "" : "two-fold ",
                       method == "hb" ? "hierarchical Bayes " : "", "logistic mixed model"),
      .method = method,
      .diagnostics = {
          {"households", survey.trials.template cast<double>().sum()},
          {"with_outcome", survey.counts.col(data.outcome).template cast<double>().sum()},
          {"sampled_areas", static_cast<double>(survey.areas.groups())}}};
  summary.model[0] += 'A' - 'a';
  if (survey.weighted) summary.settings.emplace_back("weight_scale", to_string(survey.scaling));
  if (!survey.clusters.empty())
    summary.diagnostics.emplace_back("sampled_clusters", survey.clusters.groups());
  return summary;
}

}  // namespace detail

template <real_scalar Real>
fit_summary summarise(const logistic_fit<Real>& fitted) {
  const detail::logistic_data<Real>& data = detail::access::data(fitted.model());
  const detail::logistic_estimate<detail::wide<Real>>& found = detail::access::parameters(fitted);
  fit_summary summary = detail::describe_logistic(data, "ml");
  summary.settings.emplace_back("nodes", std::to_string(fitted.options().nodes));
  summary.coefficients = detail::summarise_coefficients(
      fitted.model().names(), fitted.coefficients(), fitted.standard_errors());
  const std::string of = data.survey->counting.several()
                             ? " of " + data.survey->counting.outcomes[data.outcome]
                             : std::string{};
  detail::note_outcome(summary, fitted.converged(), false);
  summary.on_boundary = fitted.on_boundary();
  for (index_t j = data.cells.columns(); j < found.values.size(); ++j) {
    const std::string level = summary.parameters.empty() ? "area" : "cluster";
    const auto spread = static_cast<double>(found.values[j]);
    parameter_summary& own =
        summary.parameters.emplace_back(parameter_summary{level + "_variance", spread * spread});
    if (spread > 0) {
      own.se = 2 * spread * std::sqrt(static_cast<double>(found.covariance(j, j)));
      continue;
    }
    detail::warn(
        summary,
        {level + "-variance-zero",
         detail::message("the ", level, " variance", of, " is estimated as 0, so ",
                         level == "area" ? "the estimates rest on the covariates alone and the "
                                           "intervals are too short. hb-logit allows for that"
                                         : "the clusters add nothing")});
  }
  const auto area = static_cast<double>(fitted.area_variance());
  summary.diagnostics.insert(
      summary.diagnostics.end(),
      {{"log_likelihood", static_cast<double>(fitted.log_likelihood())},
       {"aic", static_cast<double>(fitted.aic())},
       {"intraclass_correlation", area / (area + static_cast<double>(fitted.cluster_variance()) +
                                          detail::square(detail::pi<double>()) / 3)}});
  if (area > 0) {
    const vector<Real> spreads =
        (fitted.area_variance() - fitted.effect_variances().array()).max(Real(1e-12)).sqrt();
    summary.residuals = {detail::summarise_residuals<Real>(
        "area effects", fitted.area_effects().cwiseQuotient(spreads))};
  }
  if (found.separated.rows > 0)
    detail::warn(summary, detail::describe_separation(
                              data, found.separated,
                              "A weak prior keeps the fit finite, but the standard errors are too "
                              "small where such households are many. Merge rare categories, or use "
                              "hb-logit"));
  return summary;
}

}  // namespace smallarea
