#include <smallarea/instances.hpp>
#include <src/workflow/unit/nested_inputs.hpp>

namespace smallarea::detail::steps {

nested_error<double> nested_model(const unit_survey& survey, const transformation<double>& scale,
                                  bool cluster_is_group, const std::vector<index_t>& columns) {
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
  return {welfare, matrix<double>(covariates(Eigen::indexing::all, columns)), groups, options};
}

std::function<vector<double>(const unit_survey&)> first_fit(bool robust) {
  return [=](const unit_survey& survey) -> vector<double> {
    return fit(nested_model(survey, survey.names.scale), {.robust = robust}).coefficients();
  };
}

survey_and_means read_survey_and_means(session& run, const table_setting& survey,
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
  run.tell_any(
      check_area_rows({designed.columns.covariates(designed.rows), designed.columns.names()},
                      values, areas, means.name()));
  return {designed, {values, areas, options}};
}

namespace {

/// A column of the survey that goes by one of the usual names for something, or nothing.
std::string column_called(const frame& rows, std::initializer_list<std::string_view> names) {
  for (const std::string& name : rows.columns()) {
    if (std::ranges::count(names, loose_name(name)) > 0 &&
        std::ranges::count(rows.columns(), name) == 1 && is_complete(rows.at(rows.position(name))))
      return name;
  }
  return {};
}

/// The whole survey, of which a fit may have seen one group, and with the formula's terms.
fitted_survey households_of(const unit_survey& survey) {
  const frame& rows = survey.rows;
  const unit_columns& names = survey.names;
  fitted_survey all{
      survey.key(names.area),
      names.binary ? vector<double>::Ones(rows.rows()).eval() : survey.columns.response(rows),
      survey.columns.covariates(rows), std::vector<std::string>(survey.columns.columns())};
  for (const model_term& term : survey.columns.terms()) {
    for (const index_t j : term.columns) all.terms[j] = term.name;
  }
  if (!names.weight.empty()) all.weight = rows.numbers(names.weight);
  if (!names.trials.empty()) all.trials = rows.numbers(names.trials);
  return all;
}

/// Adds the survey's sizes, and its columns that seem to be weights or PSUs.
void add_columns(const unit_survey& survey, assessment_options& options) {
  const frame& rows = survey.rows;
  survey_names& names = options.names = names_of(survey);
  if (!names.size.empty()) options.size = rows.numbers(names.size);
  names.psu =
      column_called(rows, {"psu", "cluster", "clust", "cl", "ea", "eaid", "psuid", "clusterid",
                           "village", "upm", "conglomerado", "grappe", "hv001", "v001"});
  if (!names.psu.empty()) options.unused_psus = rows.labels(names.psu);
  if (!names.weight.empty()) return;
  names.weight = column_called(rows, {"weight", "weights", "wt", "wgt", "w", "pw", "hhweight",
                                      "hhwt", "fep", "fex", "factor", "peso", "poids", "hv005"});
  if (vector<double> values(rows.rows()); !names.weight.empty() &&
                                          copy_numbers(rows.at(names.weight), values.data(), 1) &&
                                          values.minCoeff() >= 0)
    options.unused_weight = values;
}

}  // namespace

survey_names names_of(const unit_survey& survey) {
  const frame& rows = survey.rows;
  return {
      .table = rows.name(),
      .welfare = survey.model.response(),
      .size = survey.names.size,
      .size_term = formula_name(survey.names.size),
      .weight = survey.names.weight,
      .trials = survey.names.trials,
      .row_noun = std::string{rows.line_noun()},
      .number_of = [&](index_t row) { return rows.line(row); },
      .welfare_of =
          [&](index_t row) { return rows.at(survey.model.response_columns().at(0)).code(row); }};
}

void check_fit(session& run, const unit_survey& survey, described_fit fitted,
               estimates<double>& table, assessment_options options, check_purpose purpose,
               draws<double>* drawn) {
  fitted.survey = households_of(survey);

  add_columns(survey, options);
  const bool calibrates = purpose == check_purpose::calibrate;
  const assessment found = calibrates ? calibrate_table(fitted, table, drawn, options)
                           : purpose == check_purpose::review
                               ? review_table(fitted, table, options)
                               : assess_table(fitted, table, options);
  std::vector<std::pair<std::string, double>>& diagnostics = run.made.fit.value().diagnostics;
  if (found.largest_residual_p)
    diagnostics.emplace_back("largest_residual_p", *found.largest_residual_p);
  for (const indicator_check& checked : found.indicators) {
    if (calibrates && checked.misfit_variance)
      diagnostics.emplace_back("misfit_variance_" + checked.indicator, *checked.misfit_variance);
  }
  run.tell_all(found.findings);
}

}  // namespace smallarea::detail::steps
