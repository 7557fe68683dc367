#include <smallarea/workflow/decide.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

namespace smallarea::detail::steps {
namespace {

draws<double> draws_at(const draws<double>& all, const std::string& source,
                       const std::string& indicator, const std::string& level) {
  const std::string stem = indicator + '.' + level;
  if (std::ranges::none_of(all.names,
                           [&](const std::string& name) { return name.starts_with(stem + '['); }))
    reject(source, " has no draws at the further level ", in_quotes(level),
           ". Make it with {levels = ", level, "}; the areas themselves need no name");
  return all.of(stem);
}

/// For each area, the draws of the unit that it is in.
matrix<double> parent_draws(session& run, const decide_request& asked, const std::string& source,
                            const draws<double>& regions, const draws<double>& areas) {
  const std::string& level = *asked.relative_to;
  if (!asked.areas.given()) {
    if (regions.names.size() == 1) return regions.values;
    reject(as_given(asked.relative_to), " needs {areas = FILE} and {area = COL}, to say which ",
           level, " each area is in");
  }
  frame file = with_keys(run.tables().read(asked.areas), {level});
  file = respelt(file, *asked.area, key_matcher{key_set{source, areas.names}}, run.tell);
  file = respelt(file, level, key_matcher{key_set{source, regions.names}}, run.tell);
  const labels names = checked_labels(file, *asked.area, run.tell);
  const labels parents = file.labels(level);
  std::map<std::string, std::string> parent_of;
  for (index_t row = 0; row < file.rows(); ++row) {
    if (parent_of.try_emplace(names[row], parents[row]).first->second == parents[row]) continue;
    place_of(file, row, level)
        .reject("the area ", in_quotes(names[row]), " is in a second ", level,
                ". Give each area one");
  }
  std::vector<index_t> columns;
  for (const std::string& area : areas.names) {
    if (!parent_of.contains(area))
      reject(file.name(), " lacks the area ", in_quotes(area), "; add it");
    columns.push_back(regions.position(parent_of.at(area)));
  }
  return regions.values(Eigen::indexing::all, columns);
}

}  // namespace

template <>
void perform(session& run, const decide_request& asked) {
  const std::optional<double> figure = parse_number(*asked.relative_to);
  if (!asked.above.given()) forbid({&asked.relative_to, &asked.cutoff}, "without {above}");
  if (!asked.relative_to.given() || figure)
    forbid({&asked.areas}, "unless {relative_to} names a level");
  if (!asked.areas.given()) forbid({&asked.area}, "without {areas}");
  const table_source source = run.tables().source(asked.draws);
  const std::string indicator = indicator_in(*asked.indicator, *asked.period);
  for (const std::string& name : source.head().columns()) {
    if (name.starts_with(indicator + ':'))
      reject_as("period-needed", source.name(), " has draws of several periods, such as ",
                in_quotes(name), ". Say which is meant with {period}");
  }
  const draws<double> all = draws_in(source, indicator);
  const draws<double> areas = asked.level.given()
                                  ? draws_at(all, source.name(), indicator, *asked.level)
                                  : all.of(indicator);
  decision_options<double> options{.above = *asked.above,
                                   .cutoff = asked.cutoff.optional().value_or(0.5)};
  for (const double standard : *asked.above) {
    const std::optional<std::string> fault = percentage_fault(areas.values, standard);
    if (fault && !asked.relative_to.given())
      run.tell({"standard-out-of-range", *fault, {{"standard", standard}}});
  }
  if (figure) {
    options.relative_to = matrix<double>::Constant(all.count(), 1, *figure);
  } else if (asked.relative_to.given()) {
    options.relative_to =
        parent_draws(run, asked, source.name(),
                     draws_at(all, source.name(), indicator, *asked.relative_to), areas);
  }
  run.made.table = to_frame(decide(areas, options), asked.cutoff.given());
}

}  // namespace smallarea::detail::steps
