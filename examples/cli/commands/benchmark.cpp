#include <cli/inputs.hpp>
#include <smallarea/core/detail/label_matching.hpp>
#include <smallarea/io/read_estimates.hpp>
#include <smallarea/results/benchmark.hpp>

namespace smallarea::cli {
namespace {

/// The figures of one indicator at one level, from a table of estimates or one with a column
/// `target`.
std::map<std::string, double> read_targets(session& run, const std::string& level) {
  const csv_table file{input_of(run, "targets"), survey_reading(run)};
  std::map<std::string, double> targets;
  if (file.has("target")) {
    const vector<double> values = file.numbers("target");
    const labels names = unique_labels(file, level);
    for (index_t row = 0; row < file.rows(); ++row) targets[names[row]] = values[row];
    return targets;
  }
  for (const estimate<double>& row : read_estimates(file).rows) {
    if (row.level == level && row.indicator == run.text("indicator")) targets[row.area] = row.value;
  }
  if (targets.empty()) {
    detail::reject(file.name(), " has no ", run.text("indicator"), " at the level ",
                   detail::in_quotes(level), ". Make it with --levels ", level);
  }
  return targets;
}

std::vector<benchmark_target<double>> regional_targets(session& run, const csv_table& file,
                                                       const labels& areas,
                                                       const std::vector<std::string>& estimated) {
  const labels regions = file.labels(run.text("region"));
  std::map<std::string, benchmark_target<double>> by_region;
  std::vector<std::string> named;
  for (const auto& [region, value] : read_targets(run, run.text("region")))
    by_region[named.emplace_back(region)] = {value};
  detail::reject_near_matches(named, run.text("targets"), regions.names(), file.name());
  const labels known{estimated};
  for (index_t row = 0; row < file.rows(); ++row) {
    if (by_region.contains(regions[row]) && known.find(areas[row]))
      by_region[regions[row]].areas.push_back(areas[row]);
  }
  std::vector<benchmark_target<double>> targets;
  for (const auto& [region, target] : by_region) {
    if (target.areas.empty())
      detail::reject("the region ", detail::in_quotes(region),
                     " has a target but no estimated area in ", file.name());
    targets.push_back(target);
  }
  return targets;
}

void run_benchmark(session& run) {
  if (run.has("target") == run.has("targets"))
    detail::reject("benchmark needs either --target or --targets");
  if (run.has("target")) run.forbid({"region"}, "with --target");
  if (!run.has("areas")) run.forbid({"area"}, "without --areas");
  if (run.has("areas") != (run.has("region") || run.has("population"))) {
    detail::reject("--areas FILE goes with --region or --population, which name its columns");
  }
  const estimates<double> results =
      read_estimates(csv_table{input_of(run, "estimates"), survey_reading(run)});
  benchmark_options<double> options{
      run.text("indicator"),
      {},
      run.choice("method",
                 {benchmark_method::ratio, benchmark_method::difference, benchmark_method::logit}),
      run.has("rates")};
  if (run.has("areas")) {
    const csv_table file = read_side_file(run, "areas");
    const labels areas = unique_labels(file, run.text("area", results.rows[0].level));
    std::vector<std::string> estimated;
    for (const estimate<double>& row : results.rows) {
      if (row.level == results.rows[0].level && row.indicator == options.indicator)
        estimated.push_back(row.area);
    }
    detail::reject_near_matches(estimated, run.text("estimates"), areas.names(), file.name());
    if (run.has("population")) {
      const vector<double> people = file.numbers(run.text("population"), number_rule::positive);
      for (index_t row = 0; row < file.rows(); ++row) options.population[areas[row]] = people[row];
    }
    if (run.has("region")) options.targets = regional_targets(run, file, areas, estimated);
  } else {
    run.forbid({"rename"}, "without --areas");
  }
  if (!run.has("region"))
    options.targets = {
        {run.has("target") ? run.number("target", 0) : read_targets(run, "all").begin()->second}};
  run.publish(benchmarked(results, options));
}

}  // namespace

command benchmark_command() {
  return {
      "benchmark", "Adjust any estimates to add up to a national or regional figure",
      option_list{}
          .need({"estimates"})
          .add(
              {required({"indicator", "NAME", "The indicator to adjust"}),
               {"target", "X", "The figure for the whole population"},
               {"targets", "FILE", "Or a table of estimates, or the columns --region and 'target'"},
               {"areas", "FILE", "A row for each area, with its region or its population"},
               {"area", "COL", "The column of areas in --areas (default: the estimates' level)"},
               {"region", "COL", "The column of regions in --areas"},
               {"population", "COL",
                "The column of weights in --areas (default: the estimates' own)"},
               {"method", "NAME", "ratio (default), difference or logit"},
               {"rates", "", "Keep the estimates in [0, 1], whatever the indicator is called"}})
          .share({"rename", "out", "wide", "quiet"}),
      run_benchmark};
}

}  // namespace smallarea::cli
