#include <cli/area_inputs.hpp>
#include <smallarea/core/detail/label_matching.hpp>

namespace smallarea::cli {
namespace {

csv_table rows_where(const csv_table& data, const std::string& column, const std::string& value) {
  const labels values = data.labels(column);
  std::vector<index_t> kept;
  for (index_t row = 0; row < data.rows(); ++row) {
    if (values[row] == value) kept.push_back(row);
  }
  return data.select(kept);
}

/// The rows of --data that hold one indicator at one level, and the names of their columns.
struct direct_table {
  csv_table rows;
  std::string area;
  std::string level;
  std::string indicator;
  std::optional<std::string> estimate;  ///< If it is not the formula's left side.
  std::string se;
};

/// A table of estimates has a row for each level, area and indicator. --area chooses the level, and
/// --indicator or the formula's left side the indicator.
direct_table narrow_estimates(const session& run, const csv_table& data, const std::string& left) {
  direct_table result{
      data,         run.text("area"), run.text("area"), run.text("indicator", "mean"),
      std::nullopt, run.text("se")};
  if (!data.has("level") || !data.has("area")) return result;
  const labels levels = data.labels("level");

  result.level = levels.find(result.level) ? result.level : levels[0];
  result.rows = rows_where(data, "level", result.level);
  result.area = "area";
  if (!data.has("indicator")) {  // The wide form.
    result.indicator = run.text("indicator", left);
    if (data.has(left + "_se")) result.se = run.text("se", left + "_se");
    return result;
  }
  const labels indicators = result.rows.labels("indicator");
  const bool named_by_formula = !data.has(left) && indicators.find(left);
  result.indicator = run.text("indicator", named_by_formula           ? left
                                           : indicators.groups() == 1 ? indicators[0]
                                                                      : "");
  if (!indicators.find(result.indicator) || (named_by_formula && result.indicator != left)) {
    detail::reject(data.name(), " has the indicators ", detail::join_quoted(indicators.names()),
                   ". Put one of them on the formula's left side, as in '", indicators[0],
                   " ~ a + b'");
  }
  result.rows = rows_where(result.rows, "indicator", result.indicator);
  if (named_by_formula) result.estimate = "estimate";
  result.se = run.text("se", "se");
  return result;
}

/// A column of the sampled areas' rows, spread over all the areas, with NaN elsewhere.
vector<double> spread_over(const labels& areas, const labels& sampled,
                           const vector<double>& values) {
  std::vector<index_t> row_of(sampled.groups());
  for (index_t row = 0; row < sampled.size(); ++row) row_of[sampled.codes()[row]] = row;
  vector<double> result(areas.size());
  for (index_t row = 0; row < areas.size(); ++row) {
    const std::optional<index_t> found = sampled.find(areas[row]);
    result[row] = found ? values[row_of[*found]] : detail::not_a_number<double>();
  }
  return result;
}

vector<double> read_variances(const session& run, const csv_table& sampled, const std::string& se) {
  if (run.has("effective-size")) {
    run.forbid({"variance", "se"}, "with --effective-size");
    return vector<double>::Zero(sampled.rows());
  }
  if (run.has("variance")) run.forbid({"se"}, "with --variance");
  const std::string column = run.text("variance", se);
  if (column.empty())
    detail::reject(
        "the direct estimates need their sampling variances; add --variance COL or --se COL");
  if (const detail::missing_cells missing = sampled.detail_missing({column}); missing.rows > 0) {
    detail::reject("found ", missing.describe(sampled.name()),
                   ". Give each direct estimate its variance, or empty the estimate too");
  }
  const vector<double> values = sampled.numbers(column, number_rule::non_negative);
  return run.has("variance") ? values : values.cwiseAbs2();
}

}  // namespace

std::vector<option> area_options() {
  return option_list{}
      .add(
          {{"variance", "COL", "The sampling variances of the direct estimates"},
           {"se", "COL", "Or their standard errors; the default for a table of estimates"},
           {"covariates", "FILE", "A row for each area, if --data lacks the covariates"},
           {"indicator", "NAME", "What the direct estimates are of (default mean)"},
           {"transform", "NAME", "The scale of the model: none (default), log or arcsin"},
           {"smooth", "", "Smooth the sampling variances as a power of the sample size"},
           {"sample-size", "COL", "The areas' sample sizes (default: a column n, if there is one)"},
           {"effective-size", "COL",
            "Effective sample sizes, which give the variances on the arcsine scale"}})
      .share({"rename", "drop-missing"});
}

area_input read_areas(session& run) {
  const formula model{run.text("formula")};
  if (!run.has("covariates")) run.forbid({"rename"}, "without --covariates");
  const direct_table data = narrow_estimates(
      run, csv_table{input_of(run, "data"), survey_reading(run)}, model.response());
  csv_table everywhere = run.has("covariates") ? read_side_file(run, "covariates") : data.rows;
  const std::string area_column = !run.has("covariates") ? data.area
                                  : !everywhere.has(run.text("area")) && everywhere.has(data.level)
                                      ? data.level
                                      : run.text("area");
  std::vector<std::string> used = model.covariate_columns();
  used.push_back(area_column);
  everywhere = complete_rows(run, everywhere, used);
  const labels areas = unique_labels(everywhere, area_column);

  const csv_table sampled = data.rows.select(data.rows.complete_rows(
      data.estimate ? std::vector{*data.estimate} : model.response_columns()));
  const labels sampled_areas = unique_labels(sampled, data.area);
  if (run.has("covariates")) {
    detail::reject_near_matches(sampled_areas.names(), data.rows.name(), areas.names(),
                                everywhere.name());
    if (const std::vector<std::string> lost =
            detail::labels_missing(sampled_areas.names(), areas.names());
        !lost.empty()) {
      run.warn("areas without covariates in " + everywhere.name() +
               " are left out: " + detail::join_quoted(lost));
    }
  }
  const auto spread = [&](const vector<double>& values) {
    return spread_over(areas, sampled_areas, values);
  };
  const model_columns columns{model, everywhere};
  area_input result{
      columns,
      columns.covariates(everywhere),
      spread(data.estimate ? sampled.numbers(*data.estimate) : columns.response(sampled)),
      spread(read_variances(run, sampled, data.se)),
      {.areas = areas,
       .names = columns.names(),
       .transformation = run.choice(
           "transform",
           {area_transformation::none, area_transformation::log, area_transformation::arcsin}),
       .smooth = run.has("smooth"),
       .level = data.level,
       .indicator = data.indicator}};
  if (const std::string column = run.text("sample-size", "n");
      run.has("sample-size") || sampled.has(column)) {
    result.options.sample_size = spread(sampled.numbers_or_nan(column, number_rule::non_negative));
  }
  if (run.has("effective-size"))
    result.options.effective_size =
        spread(sampled.numbers(run.text("effective-size"), number_rule::positive));
  if (run.has("population"))
    result.options.population = everywhere.numbers(run.text("population"), number_rule::positive);
  return result;
}

}  // namespace smallarea::cli
