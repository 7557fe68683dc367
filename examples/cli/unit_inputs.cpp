#include <cli/unit_inputs.hpp>

namespace smallarea::cli {

transformation<double> transformation_option(const session& run) {
  if (run.choice("transform", {"log", "none"}) == 0)
    return log_transformation{run.number("shift", 0)};
  run.forbid({"shift"}, "with --transform none");
  return no_transformation{};
}

unit_survey read_unit_survey(session& run, const std::vector<std::string>& also_used) {
  const formula model{run.text("formula")};
  table rows{input_of(run, "survey"), survey_reading(run)};
  std::vector<std::string> used = model.response_columns();
  detail::append(used, model.covariate_columns());
  for (const char* const option : {"area", "error-scale"}) {
    if (run.has(option)) used.push_back(run.text(option));
  }
  for (const std::string& column : also_used) {
    if (rows.has(column)) used.push_back(column);
  }
  const bool sized = run.has("size") && rows.has(run.text("size"));
  if (sized) used.push_back(run.text("size"));
  rows = complete_rows(run, rows, used);
  if (sized) rows = without_zeros(run, rows, run.text("size"));
  return {rows, design{model, rows}};
}

nested_error<double> nested_model(const session& run, const unit_survey& survey,
                                  const transformation<double>& scale) {
  const table& rows = survey.rows;
  const vector<double> welfare = checked_welfare(rows, survey.columns, scale);
  nested_error_options<double> options{.transformation = scale, .names = survey.columns.names()};
  if (run.has("error-scale")) {
    options.error_scale = rows.numbers(run.text("error-scale"), number_rule::positive);
  }
  return {welfare, survey.columns.covariates(rows), rows.labels(run.text("area")), options};
}

nested_error_fit<double> fit_nested(session& run, const nested_error<double>& model) {
  const nested_method method =
      run.choice("method", {nested_method::reml, nested_method::ml, nested_method::henderson});
  nested_error_fit<double> fitted = fit(model, {.method = method});
  run.report(summarise(fitted));
  return fitted;
}

area_means<double> read_area_means(session& run, const unit_survey& survey) {
  const table means = read_side_file(run, "means");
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
