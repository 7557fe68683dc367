#pragma once

#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/nested_error.hpp>
#include <smallarea/workflow/detail/covariate_range.hpp>
#include <smallarea/workflow/detail/nested_laws.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>

// The nested-error model of a survey, and the areas' means that it can predict from.
namespace smallarea::detail::steps {

/// A cluster adds a second effect or, if `cluster_is_group`, takes the area's place. If
/// `columns` are listed, the model has only those of the covariates.
inline nested_error<double> nested_model(const unit_survey& survey,
                                         const transformation<double>& scale,
                                         bool cluster_is_group = false,
                                         const std::vector<index_t>& columns = {}) {
  const frame& rows = survey.rows;
  const unit_columns& names = survey.names;
  const vector<double> welfare = survey.welfare(scale);
  nested_error_options<double> options{.transformation = scale, .names = survey.columns.names()};
  if (!names.error_scale.empty())
    options.error_scale = rows.numbers(names.error_scale, number_rule::positive);
  if (!names.weight.empty()) options.weight = rows.numbers(names.weight);
  if (survey.alpha_columns) {
    options.alpha_covariates = survey.alpha_columns->covariates(rows);
    options.alpha_names = survey.alpha_columns->names();
    options.alpha_form = names.alpha_form;
  }
  labels groups = survey.key(names.area);
  if (!names.cluster.empty() && cluster_is_group)
    groups = nest_labels(groups, survey.key(names.cluster));
  if (!names.cluster.empty() && !cluster_is_group) options.clusters = survey.key(names.cluster);
  const matrix<double> covariates = survey.columns.covariates(rows);
  if (columns.empty()) return {welfare, covariates, groups, options};
  const std::vector<std::string> all = std::exchange(options.names, {});
  for (const index_t j : columns) options.names.push_back(all[j]);
  return {welfare, matrix<double>(covariates(Eigen::all, columns)), groups, options};
}

/// ELL's GLS takes a group's unweighted mean out of its weighted residuals. Where weights vary
/// within groups, that magnifies whatever ties them to welfare. Hausman's test against the
/// pseudo-EB fit tells such a bias from the noise that the standard errors already allow for.
inline void check_ell_weights(session& run, const unit_survey& survey,
                              const nested_error_fit<double>& fitted) {
  if (fitted.options().method != nested_error_method::ell || survey.names.weight.empty()) return;
  const nested_error_fit<double> other = fit(fitted.model());
  const vector<double> weights = survey.rows.numbers(survey.names.weight);
  const vector<double> typical =
      survey.columns.covariates(survey.rows).transpose() * weights / weights.sum();
  const double gap = typical.dot(fitted.coefficients() - other.coefficients());
  const double shift = gap / sqrt(other.area_variance() + other.unit_variance());
  if (!(abs(shift) > 0.04)) return;
  const double variance = typical.dot((fitted.covariance() - other.covariance()) * typical);
  run.tell({"ell-weights",
            message("ELL's weighted fit magnifies differences in ", in_quotes(survey.names.weight),
                    " between neighbouring households. It makes the whole population ",
                    gap < 0 ? "poorer" : "richer", " than other weighted fits do, by up to ",
                    format_number(std::min(40 * abs(shift), 100.0), 2),
                    " points of the poverty rate. Use {method = reml}"),
            {{"shift", shift}},
            {survey.rows.name(), 0, survey.names.weight},
            square(gap) > 4 * variance ? severity::warning : severity::note});
}

/// The coefficients that give the alpha model its yhat: those of the model without it.
inline std::function<vector<double>(const unit_survey&)> first_fit(
    const transformation<double>& scale, bool robust = false) {
  return [=](const unit_survey& survey) -> vector<double> {
    return fit(nested_model(survey, scale), {.robust = robust}).coefficients();
  };
}

struct survey_and_means {
  unit_survey survey;
  area_means<double> means;
};

/// There the mean of x is the column x, which serves for area_mean(x) too.
inline survey_and_means read_survey_and_means(session& run, const table_setting& survey,
                                              const table_setting& table, const unit_columns& names,
                                              const std::string& population) {
  frame means = run.tables().read(table);
  const labels areas = unique_labels(means, names.area, run.tell);
  unit_rows usable{run, survey, names, {means}};
  census_answers found{{keys_of(means, names.area)}, {}};
  usable.keys = respelt(usable.keys, names.area, key_matcher{found.keys[0]}, run.tell);
  for (const std::string& x : usable.area_means()) {
    const vector<double> values = means.numbers(x);
    found.means.emplace_back(values.begin(), values.end());
    means = means.with("area_mean(" + x + ')', values);
  }
  usable.add_area_means(run, std::make_shared<const census_answers>(std::move(found)));
  const unit_survey designed{std::move(usable)};
  area_means_options<double> options{.level = names.area};
  if (!population.empty()) {
    options.population = means.numbers(population, number_rule::positive);
    if (!names.error_scale.empty())
      options.error_scale = means.numbers(names.error_scale, number_rule::positive);
  }
  const matrix<double> values = designed.columns.means(means);
  if (const std::optional<finding> stray =
          check_area_rows({designed.columns.covariates(designed.rows), designed.columns.names()},
                          values, areas, means.name()))
    run.tell(*stray);
  return {designed, {values, areas, options}};
}

}  // namespace smallarea::detail::steps
