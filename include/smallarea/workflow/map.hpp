#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Matches a table of estimates with a map and with direct estimates, for a front end to draw.
///
/// The result's estimates have the level to draw first. Its table has a row for each of the map's
/// features, with the column `area`: the label as the estimates spell it, or as the map does if
/// they lack it. Its further tables are "direct", that level's direct estimates; "undrawn", the
/// areas without a shape; and "unknown", the map's areas without an estimate.
struct map_request final : request {
  table_setting estimates = detail::declared::estimates();
  table_setting direct{
      {"direct", "FILE", "Direct estimates to plot the others against", option_role::stored_table}};
  table_setting map{{"map", "FILE", "The areas' boundaries: GeoJSON, a shapefile or a GeoPackage",
                     option_role::side_table}};
  text_setting map_key{{"map_key", "NAME",
                        "The map's property that labels them (default: the level's name)",
                        option_role::key}};
  text_setting level = detail::declared::level();
  text_setting period = detail::declared::period(" (default: the last)");

  [[nodiscard]] command_facts command() const override {
    return {"report", "Match estimates with a map", false};
  }

 private:
  option_list own_options() override {
    return {&estimates, &direct, &map, &map_key, &level, &period};
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/workflow/detail/stored_levels.hpp>

namespace smallarea::detail::steps {

inline std::string chosen_map_key(const map_request& asked, const frame& features,
                                  const stored_levels& levels) {
  std::string key = asked.map_key.optional().value_or(
      asked.level.given() ? levels.named(*asked.level) : levels.names()[0]);
  if (!has_key(features, key))
    reject(features.name(), " has no property ", in_quotes(key), "; it has ",
           join_quoted(features.columns(), 30), ". Give one as {map_key}");
  return key;
}

inline void list_areas(session& run, const std::string& name, const std::vector<std::string>& areas,
                       const char* code, const std::string& what) {
  run.made.tables.emplace(name, frame{name, {{"area", areas}}});
  if (!areas.empty()) run.tell({code, what + ": " + join(areas, 30), {{"count", areas.size()}}});
}

/// Returns the level that is drawn.
inline std::string match_map(session& run, const map_request& asked, const stored_levels& levels) {
  const std::shared_ptr<const std::vector<outline>> outlines =
      run.tables().opened(asked.map).at(0).outlines;
  const frame features = run.tables().read(asked.map);
  if (!outlines)
    reject(features.name(),
           " is a table without shapes. A map is GeoJSON, a shapefile or a GeoPackage");
  const std::string key = chosen_map_key(asked, features, levels);
  key_set mapped{features.name()};
  const std::vector<int> positions = mapped.add_rows(key_column(features, key));
  check_key(mapped, key, run.tell);
  const std::optional<std::string> same = levels.find(key);
  std::string level =
      asked.level.given() ? levels.named(*asked.level)
      : same && stored_levels::count_in(levels.areas(*same), key_matcher{mapped}) > 0
          ? *same
          : levels.closest_to(mapped);
  const key_set& areas = levels.areas(level);
  const key_match match = key_matcher{areas}.match(mapped);
  run.tell_all(match.findings);
  if (match.unmatched.size() == match.positions.size()) {
    reject_as("no-area-matches", "no area of the map has an estimate. The map has ",
              join_quoted(mapped.labels(), 3), ", and the estimates ",
              join_quoted(areas.labels(), 3), ". Check {map_key}");
  }
  std::vector<std::string> drawn;
  for (std::size_t row = 0; row < positions.size(); ++row) {
    if (positions[row] >= 0 && !(*outlines)[row].empty())
      drawn.push_back(match.spellings[positions[row]]);
  }
  list_areas(run, "undrawn", labels_missing(areas.labels(), drawn), "areas-not-on-map",
             "Areas with an estimate that the map lacks");
  list_areas(run, "unknown", match.unmatched, "areas-without-estimates",
             "Areas of the map with no estimate");
  if (const index_t blank = std::ranges::count(positions, -1); blank > 0)
    run.tell({"features-unlabelled",
              message(counted(blank, "feature"), " of ", features.name(), " without a value of ",
                      in_quotes(key), " will show no estimate"),
              {{"count", blank}}});
  run.made.table = {features.name(), {{"area", spelt_column(match.spellings, positions)}}};
  return level;
}

inline frame matched_direct(session& run, const map_request& asked, const key_set& areas,
                            const std::string& level) {
  const frame all = rows_alongside(run, run.tables().read(asked.direct), level,
                                   run.made.estimates.rows.at(0).period, asked.period);
  const stored_levels own{all};
  const std::optional<std::string> same = own.find(level);
  frame rows = respelt(rows_at(all, same ? *same : own.closest_to(areas)), "area",
                       key_matcher{areas}, run.tell);
  std::set<std::pair<std::string, std::string>> estimated;
  for (const estimate<double>& row : run.made.estimates.rows) {
    if (row.level == level) estimated.emplace(row.area, row.indicator);
  }
  if (std::ranges::none_of(read_estimates(rows).rows, [&](const estimate<double>& row) {
        return estimated.contains({row.area, row.indicator});
      }))
    reject(all.name(), " has none of the estimates' areas and indicators at the level ",
           in_quotes(level), ". Run direct with the same {area} and {line}");
  return rows;
}

inline void run_map(session& run, const map_request& asked) {
  if (!asked.map.given()) forbid({&asked.map_key}, "without {map}");
  const frame stored = rows_in_period(run, run.tables().read(asked.estimates), asked.period, true);
  if (!stored.has("period")) forbid({&asked.period}, "by estimates that have no periods");
  run.made.estimates = read_estimates(stored);
  const stored_levels levels{stored};
  // Without a map every level gets its table, and the choice is only of the plots.
  const std::string level = asked.map.given()
                                ? match_map(run, asked, levels)
                                : levels.named(asked.level.optional().value_or(levels.names()[0]));
  std::vector<estimate<double>>& rows = run.made.estimates.rows;
  std::stable_partition(rows.begin(), rows.end(),
                        [&](const estimate<double>& row) { return row.level == level; });
  if (asked.direct.given())
    run.made.tables.emplace("direct", matched_direct(run, asked, levels.areas(level), level));
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::map_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_map(run, *this);
}
#endif
