#pragma once

#include <smallarea/unit_level/logistic_mixed.hpp>
#include <smallarea/workflow/detail/binary_inputs.hpp>
#include <smallarea/workflow/detail/census_run.hpp>

// What logit and hb-logit share.
namespace smallarea::detail::steps {

inline std::string single_indicator(const binary_request& asked) {
  return asked.line.given() ? "fgt0" : "rate";
}

inline unit_columns binary_columns(const binary_request& asked) {
  unit_columns names = columns_of(asked, *asked.weight, {}, *asked.cluster);
  names.binary = true;
  names.trials = *asked.trials;
  if (!asked.weight.given()) forbid({&asked.weight_scale}, "without {weight}");
  names.others = deprivation_columns(asked, names.formula, asked.line, asked.indicators);
  if (asked.deprivations.given()) {
    forbid({&asked.trials}, "with {deprivations}");
    return names;
  }
  if (asked.indicators.given() && asked.indicators.text() != single_indicator(asked))
    reject("this model gives ", asked.line.given() ? "only fgt0" : "rate, or with {line} fgt0",
           "; leave out {indicators}, and use eb for the others");
  if (!asked.line.given()) return names;
  forbid({&asked.trials}, "with {line}");
  require_plain_response(names.formula, "");
  single_line(asked.line);
  names.others = line_columns(asked.line);
  return names;
}

/// A model for each outcome.
inline std::vector<logistic_mixed<double>> binary_models(const unit_survey& survey,
                                                         const binary_request& asked) {
  const frame& rows = survey.rows;
  const vector<double> trials = checked_trials(survey);
  logistic_options<double> options{.names = survey.columns.names(),
                                   .scaling = *asked.weight_scale,
                                   .indicator = single_indicator(asked)};
  if (asked.weight.given()) options.weight = rows.numbers(*asked.weight);
  if (asked.trials.given()) options.trials = trials;
  if (asked.cluster.given()) options.clusters = survey.key(*asked.cluster);
  const matrix<double> covariates = survey.columns.covariates(rows);
  if (!asked.deprivations.given()) {
    return {{asked.line.given() ? poor_households(survey, asked.line)
                                : checked_outcome(survey, survey.model, trials),
             covariates, survey.key(*asked.area), options}};
  }
  return deprivation_models(checked_deprivations(survey, asked), covariates,
                            survey.key(*asked.area), rule_of(asked), options);
}

/// The outcomes' summaries as one, with each outcome's name after its figures.
inline fit_summary merged(std::vector<fit_summary> parts, const vector<double>& loadings,
                          const binary_request& asked) {
  if (parts.size() == 1) return std::move(parts[0]);
  fit_summary all{parts[0].model + 's', parts[0].method, parts[0].settings};
  all.settings.emplace_back("cutoff", format_number(*asked.cutoff, 4));
  if (asked.deprivation_weights.given())
    all.settings.emplace_back("deprivation_weights", asked.deprivation_weights.text());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    fit_summary& own = parts[k];
    const std::string mark = '@' + (*asked.deprivations)[k];
    own.parameters.push_back({"factor_loading", loadings[static_cast<index_t>(k)]});
    for (parameter_summary& one : own.coefficients) all.coefficients.emplace_back(one).name += mark;
    for (parameter_summary& one : own.parameters) all.parameters.emplace_back(one).name += mark;
    for (residual_summary& one : own.residuals) all.residuals.emplace_back(one).name += mark;
    for (const auto& [name, value] : own.diagnostics) {
      const bool shared = name == "households" || name.starts_with("sampled_") ||
                          name == "chains" || name == "iterations";
      if (!shared || k == 0) all.diagnostics.emplace_back(shared ? name : name + mark, value);
    }
    all.converged = all.converged && own.converged;
    all.on_boundary = all.on_boundary || own.on_boundary;
    warn_all(all, own.findings);
  }
  return all;
}

/// One outcome's estimates, or its posterior means.
struct binary_estimates {
  vector<double> coefficients;
  double area_variance;
  double cluster_variance;
};

/// Tells the census's checks of the coefficients, and returns the laws for the survey's.
inline std::vector<survey_law> binary_laws(census_run& job,
                                           const std::vector<logistic_mixed<double>>& models,
                                           const std::vector<binary_estimates>& found) {
  const binary_survey<double>& survey = *access::data(models[0]).survey;
  const poverty_counting& counting = survey.counting;
  const index_t columns = survey.covariates.cols();
  const matrix<double> shares = survey.shares();
  vector<double> steepest = vector<double>::Zero(columns);
  std::vector<survey_law> laws;
  for (index_t k = 0; k < std::ssize(models); ++k) {
    const vector<double>& beta = found[k].coefficients;
    const vector<double> centre =
        survey.covariates * beta.head(columns) + shares.leftCols(k) * beta.tail(k);
    steepest = steepest.cwiseMax(beta.head(columns).cwiseAbs());
    gauss_rule clusters = normal_rule(found[k].cluster_variance > 0 ? 9 : 1);
    clusters.nodes = (sqrt(found[k].cluster_variance) * clusters.nodes).array().exp();
    laws.push_back({.rows = all_rows(survey.rows()),
                    .scale = {},
                    .centre = {},
                    .spread = {},
                    .areas = survey.areas,
                    .clusters = survey.clusters,
                    .area_variance = found[k].area_variance,
                    .cluster_variance = found[k].cluster_variance,
                    .binary = binary_law{counting.several() ? counting.outcomes[k] : "the outcome",
                                         shares.col(k), survey.trials,
                                         survey.trials.cwiseProduct(survey.scaled_weights),
                                         all_odds(centre), clusters}});
  }
  job.expect_coefficients(steepest, square(pi<double>()) / 3);
  return laws;
}

inline std::vector<reported_outcome> outcomes_of(const logistic_mixed<double>& model) {
  const binary_survey<double>& survey = *access::data(model).survey;
  const poverty_counting& counting = survey.counting;
  const matrix<double> terms = counting.terms_of(survey.shares());
  std::vector<reported_outcome> outcomes;
  for (index_t j = 0; j < terms.cols(); ++j) {
    outcomes.push_back({mean_called(counting.indicators[j]),
                        j == counting.intensity() ? vector<double>{} : terms.col(j)});
  }
  return outcomes;
}

}  // namespace smallarea::detail::steps
