#include <cli/survey_inputs.hpp>
#include <smallarea/survey/synthetic.hpp>

namespace smallarea::cli {
namespace {

std::vector<std::string> direct_columns(const session& run) {
  std::vector<std::string> used;
  for (const char* const option : {"y", "area", "size", "denominator", "poststrata"}) {
    if (run.has(option)) used.push_back(run.text(option));
  }
  if (std::holds_alternative<std::string>(line_option(run))) used.push_back(run.text("line"));
  for (const std::string& name : run.list("levels")) {
    if (name != "all") used.push_back(name);
  }
  return used;
}

direct_options<double> read_direct_options(session& run, const designed_survey& survey) {
  direct_options<double> options{.indicators = indicator_option(run),
                                 .level = run.text("area"),
                                 .subset = survey.subset,
                                 .design_effects = run.has("deff"),
                                 .executor = run.workers()};
  const poverty_line line = line_option(run);
  if (const double* const number = std::get_if<double>(&line)) options.line = *number;
  if (const std::string* const column = std::get_if<std::string>(&line))
    options.line = survey.numbers(*column, number_rule::positive, 1);
  if (run.has("size"))
    options.size = survey.numbers(run.text("size"), number_rule::non_negative, 0);
  if (run.has("denominator"))
    options.denominator = survey.numbers(run.text("denominator"), number_rule::finite, 0);
  for (const std::string& name : run.list("levels")) {
    options.overall = options.overall || name == "all";
    if (name != "all" && name != options.level)
      options.levels.push_back({name, survey.groups(name)});
  }
  return options;
}

population_counts<double> read_population_counts(session& run) {
  if (!run.has("known-populations") || !run.has("population")) {
    detail::reject(
        "known populations need both --known-populations FILE and --population COL, its column of "
        "counts");
  }
  const csv_table sizes = read_side_file(run, "known-populations");
  const vector<double> counts = sizes.numbers(run.text("population"), number_rule::non_negative);
  if (!run.has("poststrata")) return {unique_labels(sizes, run.text("area")), counts};
  return {sizes.labels(run.text("area")), counts, sizes.labels(run.text("poststrata"))};
}

void run_direct(session& run) {
  const designed_survey survey = read_designed_survey(run, direct_columns(run));
  const survey_design<double>& design = survey.design;
  direct_options<double> options = read_direct_options(run, survey);
  const vector<double> y = survey.numbers(run.text("y"), number_rule::finite, 0);
  const labels areas = survey.groups(run.text("area"));
  const std::optional<ready_replicates> replicates =
      replicates_option(run, survey, {"linearisation", "poisson"});
  const bool poisson = detail::lower_case(run.text("variance-method")) == "poisson";
  run.report({.model = "Direct estimates",
              .method = run.text("variance-method", replicates ? "supplied" : "linearisation"),
              .diagnostics = {{"rows", design.rows()},
                              {"strata", design.strata()},
                              {"psus", design.psus()},
                              {"degrees_of_freedom", design.degrees_of_freedom()},
                              {"replicates", replicates ? replicates->weights.count() : 0}}});

  const std::size_t estimator = run.choice("estimator", {"direct", "synthetic", "composite"});
  if (estimator != 2) run.forbid({"delta"}, "except by --estimator composite");
  if (estimator > 0) {
    if (replicates || poisson || !run.has("poststrata")) {
      detail::reject("--estimator ", run.text("estimator"),
                     " needs --poststrata, and the default --variance-method");
    }
    run.forbid({"levels", "deff"}, "by --estimator " + run.text("estimator"));
    const double composite = estimator == 2 ? run.number("delta", 1, number_rule::positive) : 0;
    return run.publish(synthetic(
        design, y, areas,
        {survey.groups(run.text("poststrata")), read_population_counts(run), composite}, options));
  }
  run.forbid({"poststrata"}, "without --estimator synthetic or composite");
  if (run.has("known-populations") || run.has("population")) {
    options.population = read_population_counts(run);
  } else {
    run.forbid({"rename"}, "without --known-populations");
  }
  run.publish(replicates ? direct(design, y, areas, options, *replicates)
              : poisson  ? direct(design, y, areas, options, poisson_linearisation{})
                         : direct(design, y, areas, options));
}

}  // namespace

command direct_command() {
  return {"direct", "Design-based estimates by area, from a survey alone",
          option_list{}
              .need({"survey"})
              .add({required({"y", "COL", "The variable, such as welfare"})})
              .need({"area"})
              .share({"line", "indicators", "size", "levels"})
              .add({{"denominator", "COL", "The variable below the line of the indicator 'ratio'"}})
              .add(design_options("poisson, "))
              .add({{"deff", "", "Add a column of design effects"},
                    {"estimator", "NAME", "direct (default), synthetic or composite"},
                    {"poststrata", "COL", "The post-strata of the synthetic estimator"},
                    {"known-populations", "FILE",
                     "Known populations: a row for each area, or area and post-stratum"},
                    {"population", "COL", "The column of counts in --known-populations"},
                    {"delta", "X",
                     "The composite trusts a direct estimate fully at this coverage (default 1)"}})
              .share({"rename", "drop-missing", "seed", "threads", "out", "fit", "wide", "quiet"}),
          run_direct};
}

}  // namespace smallarea::cli
