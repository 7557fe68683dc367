#include <cli/inputs.hpp>
#include <smallarea/io/draws_file.hpp>

namespace smallarea::cli {
namespace {

/// The figure that the standards are multiples of: a number, or the draws of a higher level.
matrix<double> reference_draws(session& run, const draws<double>& all, const draws<double>& areas) {
  const std::string reference = run.text("relative-to");
  if (const std::optional<double> figure = detail::parse_number(reference))
    return matrix<double>::Constant(all.count(), 1, *figure);
  const std::string stem = run.text("indicator") + '.' + reference;
  if (std::ranges::none_of(all.names,
                           [&](const std::string& name) { return name.starts_with(stem + '['); })) {
    detail::reject(run.text("draws"), " has no draws at the level ", detail::in_quotes(reference),
                   ". Make it with --levels ", reference, ", or give a number");
  }
  const draws<double> regions = all.of(stem);
  if (!run.has("areas")) {
    if (regions.names.size() == 1) return regions.values;
    detail::reject("--relative-to ", reference, " needs --areas FILE and --area COL, to say which ",
                   reference, " each area is in");
  }
  const csv_table file = read_side_file(run, "areas");
  const labels names = file.labels(run.text("area", "area"));
  const labels parents = file.labels(reference);
  std::map<std::string, std::string> parent_of;
  for (index_t row = 0; row < file.rows(); ++row) {
    if (parent_of.try_emplace(names[row], parents[row]).first->second == parents[row]) continue;
    detail::cell_place{file.name(), file.line(row), reference}.reject(
        "the area ", detail::in_quotes(names[row]), " is in a second ", reference,
        ". Give each area one");
  }
  std::vector<index_t> columns;
  for (const std::string& area : areas.names) {
    if (!parent_of.contains(area))
      detail::reject(file.name(), " lacks the area ", detail::in_quotes(area), "; add it");
    columns.push_back(regions.position(parent_of.at(area)));
  }
  return regions.values(Eigen::all, columns);
}

void run_decide(session& run) {
  if (!run.has("above")) run.forbid({"relative-to", "cutoff"}, "without --above");
  if (!run.has("relative-to") || detail::parse_number(run.text("relative-to")))
    run.forbid({"areas"}, "unless --relative-to names a level");
  if (!run.has("areas")) run.forbid({"area", "rename"}, "without --areas");
  decision_options<double> options{.cutoff = run.number("cutoff", 0.5)};
  for (const std::string& standard : run.list("above")) {
    const std::optional<double> value = detail::parse_number(standard);
    if (!value) detail::reject("--above has ", detail::in_quotes(standard), "; expected a number");
    options.above.push_back(*value);
  }
  const draws<double> all =
      read_draws(input_of(run, "draws"), run.text("indicator"), survey_reading(run));
  const draws<double> areas = all.of(run.text("indicator"));
  if (run.has("relative-to")) options.relative_to = reference_draws(run, all, areas);
  const std::vector<area_decision> decisions = decide(areas, options);
  write_decisions(run.result_stream(), decisions, run.has("cutoff"));
}

}  // namespace

command decide_command() {
  return {
      "decide", "From posterior draws: which areas exceed a standard, are highest, and their ranks",
      option_list{}
          .add({required({"draws", "FILE", "What --draws of another command wrote"}),
                required({"indicator", "NAME", "Such as fgt0, or fgt0.region for a higher level"}),
                {"above", "LIST", "One or more standards"},
                {"relative-to", "X",
                 "The standards are multiples of this number, or of this level's figure"},
                {"areas", "FILE", "Which unit of that level each area is in"},
                {"area", "COL", "The column of areas in --areas (default area)"},
                {"cutoff", "P",
                 "Flag the areas whose probability of exceeding a standard is above this"}})
          .share({"rename", "out", "quiet"}),
      run_decide};
}

}  // namespace smallarea::cli
