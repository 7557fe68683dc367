#include <cli/unit_inputs.hpp>

namespace smallarea::cli {

void require_plain_response(const formula& model) {
  const std::optional<detail::formula_variable>& left = model.detail_parsed().response;
  if (!left || left->plain) return;
  detail::reject("the formula's left side is ", left->name,
                 ", but it must be welfare on its own scale, like the poverty line. Name the "
                 "column, and use --transform");
}

transformation<double> transformation_option(const session& run) {
  const std::size_t chosen =
      run.choice("transform", {"log", "none", "box-cox", "dual", "log-shift"});
  const double shift = run.number("shift", 0);
  const std::optional<double> lambda =
      run.has("lambda") ? std::optional{run.number("lambda", 0)} : std::nullopt;
  if (chosen == 2) return box_cox_transformation{lambda, shift};
  if (chosen == 3) return dual_transformation{lambda, shift};
  if (chosen == 4) return log_shift_transformation{lambda, shift};
  run.forbid({"lambda"}, "with --transform " + run.text("transform", "log"));
  if (chosen == 0) return log_transformation{shift};
  run.forbid({"shift"}, "with --transform none");
  return no_transformation{};
}

unit_survey read_unit_survey(session& run, const std::vector<std::string>& also_used,
                             const std::string& file) {
  const formula model{run.text("formula")};
  csv_table rows{input_of(run, file), survey_reading(run)};
  std::vector<std::string> used = model.response_columns();
  detail::append(used, model.covariate_columns());
  for (const char* const option :
       {"area", "error-scale", "weight", "cluster", "psu", "group", "strata"}) {
    if (run.has(option)) used.push_back(run.text(option));
  }
  const std::optional<formula> alpha =
      run.has("alpha") ? std::optional<formula>{run.text("alpha")} : std::nullopt;
  if (alpha && (!alpha->response().empty() || !alpha->has_intercept()))
    detail::reject("--alpha needs an intercept and no left side, as in '~ a + b'");
  if (alpha) detail::append(used, alpha->covariate_columns());
  for (const std::string& column : also_used) {
    if (rows.has(column)) used.push_back(column);
  }
  const bool sized = run.has("size") && rows.has(run.text("size"));
  if (sized) used.push_back(run.text("size"));
  rows = complete_rows(run, rows, used);
  if (sized) rows = without_zeros(run, rows, run.text("size"));
  if (run.has("weight")) rows = without_zeros(run, rows, run.text("weight"));
  if (run.has("strata")) {
    // Fits by stratum expect the survey's households stratum after stratum.
    const labels strata = rows.labels(run.text("strata"));
    std::vector<index_t> order(rows.rows());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](index_t row) { return strata.codes()[row]; });
    rows = rows.select(order);
  }
  return {rows, model_columns{model, rows},
          alpha ? std::optional{model_columns{*alpha, rows}} : std::nullopt};
}

nested_error<double> nested_model(const session& run, const unit_survey& survey,
                                  const transformation<double>& scale, bool cluster_is_group) {
  const csv_table& rows = survey.rows;
  const vector<double> welfare = checked_welfare(rows, survey.columns, scale);
  nested_error_options<double> options{.transformation = scale, .names = survey.columns.names()};
  if (run.has("error-scale")) {
    options.error_scale = rows.numbers(run.text("error-scale"), number_rule::positive);
  }
  if (run.has("weight")) options.weight = rows.numbers(run.text("weight"));
  if (survey.alpha) {
    options.alpha_covariates = survey.alpha->covariates(rows);
    options.alpha_names = survey.alpha->names();
  }
  labels groups = rows.labels(run.text("area"));
  if (run.has("cluster") && cluster_is_group)
    groups = detail::nest_labels(groups, rows.labels(run.text("cluster")));
  if (run.has("cluster") && !cluster_is_group) options.clusters = rows.labels(run.text("cluster"));
  return {welfare, survey.columns.covariates(rows), groups, options};
}

nested_error_method method_option(const session& run, nested_error_method fallback) {
  using enum nested_error_method;
  return run.has("method")
             ? run.choice("method", {reml, ml, henderson, henderson_weighted, iwee, ell, gsr})
             : fallback;
}

area_means<double> read_area_means(session& run, const unit_survey& survey) {
  const csv_table means = read_side_file(run, "means");
  area_means_options<double> options{.level = run.text("area")};
  if (run.has("population")) {
    options.population = means.numbers(run.text("population"), number_rule::positive);
    if (run.has("error-scale")) {
      options.error_scale = means.numbers(run.text("error-scale"), number_rule::positive);
    }
  }
  return {survey.columns.means(means), unique_labels(means, run.text("area")), options};
}

}  // namespace smallarea::cli
