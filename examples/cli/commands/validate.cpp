#include <cli/unit_inputs.hpp>
#include <smallarea/io/detail/text_table.hpp>
#include <smallarea/io/write_study.hpp>
#include <smallarea/study/methods.hpp>
#include <sstream>

namespace smallarea::cli {
namespace {

std::vector<study_method<double>> study_methods(const session& run) {
  const std::vector<std::string> names = run.list("methods");
  const auto lacks = [&](const std::vector<std::string>& users) {
    return std::ranges::find_first_of(names, users) == names.end();
  };
  if (lacks({"ell", "eb", "hb"})) run.forbid({"transform", "shift", "lambda"}, "by these methods");
  if (lacks({"eb", "hb", "gb2"})) run.forbid({"unlinked"}, "by these methods");
  if (lacks({"ell", "eb", "hb", "gb2"})) run.forbid({"replicates"}, "by these methods");
  const study_method_options<double> options{transformation_option(run),
                                             run.integer("replicates", 200, 2, 1'000'000),
                                             !run.has("unlinked")};
  std::vector<study_method<double>> methods;
  methods.reserve(names.size());
  for (const std::string& name : names) methods.push_back(standard_method(name, options));
  return methods;
}

void show_averages(session& run, const study_results& results) {
  using detail::format_number;
  detail::text_table rows{
      {"", "Bias", "Absolute", "Root MSE", "Coverage", "MSE ratio", "Rank correlation"}};
  for (const method_accuracy& row : results.averages) {
    rows.push_back({row.method + ' ' + row.indicator, format_number(row.bias, 3),
                    format_number(row.absolute_error, 3), format_number(std::sqrt(row.mse), 3),
                    format_number(row.coverage, 3), format_number(row.mse_ratio, 3),
                    format_number(row.rank_correlation, 3)});
  }
  std::ostringstream text;
  detail::print_table(text << "Averages over areas and samples:\n", rows);
  run.note(text.str());
}

void run_validate(session& run) {
  const std::vector<study_method<double>> methods = study_methods(run);
  if (!run.has("psu")) run.forbid({"strata", "psu-households"}, "without --psu");
  const poverty_line line = line_option(run);
  const double* const fixed = std::get_if<double>(&line);
  require_plain_response(run.text("formula"));
  const unit_survey file = read_unit_survey(run, run.list("line"), "population");
  const csv_table& rows = file.rows;
  const bool transforms = std::ranges::any_of(methods, [](const study_method<double>& own) {
    return own.name != "direct" && own.name != "fh";
  });
  const known_population<double> population{
      checked_welfare(rows, file.columns,
                      transforms ? transformation_option(run) : transformation<double>{}),
      file.columns.covariates(rows),
      rows.labels(run.text("area")),
      fixed != nullptr ? vector<double>::Constant(rows.rows(), *fixed)
                       : rows.numbers(run.text("line"), number_rule::positive),
      run.has("size") ? rows.numbers(run.text("size"), number_rule::positive) : vector<double>{},
      file.columns.names()};
  const study_options options{run.integer("samples", 100, 1, 1'000'000), indicator_option(run),
                              run.seed(), run.workers(), run.progress()};
  const double fraction = run.number("fraction", 0.3);
  const study_results results =
      run.has("psu") ? validate(population, methods, options,
                                two_stage_sampling{
                                    rows.labels(run.text("psu")),
                                    run.has("strata") ? rows.labels(run.text("strata")) : labels{},
                                    fraction, run.integer("psu-households", 10, 1)})
                     : validate(population, methods, options, within_area_sampling{fraction});
  show_averages(run, results);
  for (const std::string& warning : results.warnings) run.warn(warning);
  write_study(run.result_stream(), results);
}

}  // namespace

command validate_command() {
  return {
      "validate", "Try methods on samples from a population whose welfare is known",
      option_list{}
          .add({required({"population", "FILE", "A row for each household, with its welfare"})})
          .need({"formula", "area", "line"})
          .add(
              {required({"methods", "LIST", "Any of direct, fh, ell, eb, hb and gb2"}),
               {"samples", "L", "Default 100"},
               {"fraction", "F",
                "The share to sample of each area, or of each stratum's PSUs (default 0.3)"},
               {"psu", "COL", "Sample in two stages, with these PSUs"},
               {"strata", "COL", "The PSUs' strata"},
               {"psu-households", "N", "To sample in each PSU (default 10)"},
               {"replicates", "B",
                "Bootstrap replicates or posterior draws for each sample (default 200)"},
               {"unlinked", "",
                "Predict the sampled households too, as if they could not be found in the census"}})
          .share({"indicators", "transform", "shift", "lambda", "size", "drop-missing", "seed",
                  "threads", "out", "quiet"}),
      run_validate};
}

}  // namespace smallarea::cli
