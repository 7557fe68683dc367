#include <cli/mcmc_inputs.hpp>
#include <cli/unit_inputs.hpp>
#include <smallarea/census/hb_three_level.hpp>

namespace smallarea::cli {
namespace {

void run_multilevel(session& run) {
  const poverty_line line = line_option(run);
  std::vector<std::string> used = run.list("levels");
  if (std::holds_alternative<std::string>(line)) used.push_back(run.text("line"));
  const unit_survey survey = read_unit_survey(run, used);
  const csv_table& rows = survey.rows;
  require_plain_response(survey.columns.formula());
  transformation<double> scale = transformation_option(run);
  if (scale.needs_fit()) scale = nested_model(run, survey, scale).transformation();

  prediction_options<double> what{.indicators = indicator_option(run)};
  three_level_households<double> households{.weight = rows.numbers(run.text("weight")),
                                            .level = run.text("area")};
  if (run.has("size")) households.size = rows.numbers(run.text("size"));
  if (const double* const number = std::get_if<double>(&line)) households.line = *number;
  if (const std::string* const column = std::get_if<std::string>(&line))
    households.line = rows.numbers(*column, number_rule::positive);
  for (const std::string& name : run.list("levels")) {
    what.overall = what.overall || name == "all";
    if (name != "all" && name != households.level)
      households.levels.push_back({name, rows.labels(name)});
  }
  const three_level_target<double> target{
      checked_welfare(rows, survey.columns, scale),
      survey.columns.covariates(rows),
      rows.labels(run.text("area")),
      rows.labels(run.text("psu")),
      {scale, survey.columns.names(),
       run.has("group") ? rows.labels(run.text("group")) : labels{}}};
  run.publish(hierarchical_bayes(sample_and_report(run, target, "independence"), households, what,
                                 summary_options(run)));
}

}  // namespace

command multilevel_command() {
  return {"multilevel", "Poverty by area from a survey alone, by a three-level Bayesian model",
          option_list{}
              .need({"survey", "formula", "area"})
              .add({required({"psu", "COL", "The primary sampling units"}),
                    {"group", "COL", "Such as urban and rural: each has its own coefficients"}})
              .need({"weight"})
              .share({"line", "indicators", "transform", "shift", "lambda", "size", "levels",
                      "drop-missing"})
              .add(sampler_options("independence (default), gibbs, metropolis, slice or grid"))
              .share({"constrained", "seed", "threads", "out", "fit", "wide", "quiet"}),
          run_multilevel};
}

}  // namespace smallarea::cli
