#include <smallarea/workflow/map.hpp>
#include <src/workflow/tables/map_features.hpp>
#include <src/workflow/tables/periods.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

namespace smallarea::detail::steps {
namespace {

/// True of names, and not of codes or dates, which have digits.
bool are_names(const key_set& values) {
  return 10 * std::ranges::count_if(
                  values.labels(),
                  [](const std::string& label) { return std::ranges::any_of(label, is_digit); }) <
         values.size();
}

/// The property called name, or else the one whose names tell most areas apart; but none if the
/// key is a name itself.
std::string guess_names(const frame& features, const key_set& areas) {
  if (features.has("name") && keys_of(features, "name").labels() != areas.labels())
    return features.columns()[features.position("name")];
  std::string best;
  int most = areas.size() / 3;
  for (const std::string& name : features.columns()) {
    if (name.empty() || are_names(areas)) continue;
    const key_set own = keys_of(features, name);
    if (own.size() <= std::max(most, 1) || !are_names(own)) continue;
    best = name;
    most = own.size();
  }
  return best;
}

/// The property that is called region, or as another level of the estimates is. Failing that, one
/// that splits the areas' codes, in their order, into a few unbroken runs, as a region's code or
/// name does.
std::string guess_regions(const frame& features, const std::string& key,
                          const stored_levels& levels, const std::string& level) {
  const column codes = key_column(features, key);
  std::vector<std::string> labels(features.rows());
  for (index_t row = 0; row < features.rows(); ++row) labels[row] = codes.label(row);
  const std::vector<int> order = natural_order(labels);
  const int areas = keys_of(features, key).size();
  std::string best;
  for (const std::string& name : features.columns()) {
    if (name.empty() || name == key) continue;
    key_set own;
    const std::vector<int> positions = own.add_rows(features.at(name));
    if (own.size() < 2 || own.size() >= areas) continue;
    if (const std::optional<std::string> same = levels.find(name);
        same ? *same != level : loose_name(name) == "region")
      return name;
    if (parse_logical(own.labels()[0]) && own.size() == 2) continue;
    int runs = 1;
    for (std::size_t k = 1; k < order.size(); ++k)
      runs += positions[order[k]] != positions[order[k - 1]] ? 1 : 0;
    if (runs == own.size() && 4 * runs <= areas && (best.empty() || are_names(own))) best = name;
  }
  return best;
}

/// True of a row whose direct figure rests on too few households.
std::function<bool(index_t)> has_small_sample(const frame& table, int least) {
  return [=](index_t row) { return table.has("n") && table.at("n").number(row) < least; };
}

/// Blanks the figures that could disclose a household, and lists their units.
frame withheld(session& run, const map_request& asked, frame table) {
  const int least = *asked.min_sample;
  const auto small_sample = has_small_sample(table, least);
  const bool direct = !asked.modelled && !table.has("model_se") && !table.has("extrapolated") &&
                      std::ranges::none_of(all_rows(table.rows()), has_small_sample(table, 1));
  const char* const size = table.has("households") ? "households" : "population";
  const auto kept = std::make_shared<std::vector<index_t>>(all_rows(table.rows()));
  row_table units{"the withheld units", {"level", "area"}, 2};
  label_index seen;
  for (index_t row = 0; row < table.rows(); ++row) {
    // A population that is no whole number comes from weights, and not from a census.
    const double count = table.has(size) ? table.at(size).number(row) : infinity<double>();
    if (!(count < least && count == floor(count)) && !(direct && small_sample(row))) continue;
    (*kept)[row] = -1;
    const std::string level = table.has("level") ? table.at("level").label(row) : "area";
    if (const int before = seen.size();
        seen.add(message(level, '\n', table.at("area").label(row))) == before)
      units.add(level, table.at("area").label(row));
  }
  if (seen.size() == 0) return table;
  run.made.tables.emplace("withheld", std::move(units).finish());
  run.note(
      "figures-withheld",
      message(
          "The figures of ", counted(seen.size(), "unit"), " with under ", least,
          " households are withheld, which {min_sample} can change",
          direct
              ? ". The estimates are taken for direct ones; if they are a model's, give its {fit}"
              : ""));
  for (const char* const name : {"estimate", "se", "lower", "upper", "change", "change_se"}) {
    if (table.has(name)) table = replaced(table, name, table.at(name).take(kept));
  }
  return table;
}

std::string chosen_map_key(const map_request& asked, const frame& features,
                           const stored_levels& levels) {
  std::string key = asked.map_key.optional().value_or(
      asked.level.given() ? levels.named(*asked.level) : levels.names()[0]);
  if (!has_key(features, key))
    reject(features.name(), " has no property ", in_quotes(key), "; it has ",
           join_quoted(features.columns(), 30), ". Give one as {map_key}");
  return key;
}

void list_areas(session& run, const std::string& name, const std::vector<std::string>& areas,
                const char* code, const std::string& what) {
  run.made.tables.emplace(name, frame{what, {{"area", areas}}});
  if (!areas.empty()) run.tell({code, what + ": " + join(areas, 30), {{"count", areas.size()}}});
}

/// Adds a column to the result from the property that is asked for, or else from a `guess`.
void add_property(session& run, const frame& features, const std::string& column,
                  const text_setting& asked, const std::string& guess) {
  const std::string name = asked.optional().value_or(guess);
  if (name.empty() || (name == "none" && !features.has(name))) return;
  if (!has_key(features, name))
    reject(features.name(), " has no property ", in_quotes(name), "; it has ",
           join_quoted(features.columns(), 30), ". Give one, or none, as ", asked.mention());
  if (!asked.given() && loose_name(name) != column)
    run.note("property-chosen",
             message("The areas' ", column, "s are the map's property ", in_quotes(name),
                     ", which ", asked.mention(), " can change"));
  run.made.table = run.made.table.with(column, key_column(features, name));
}

/// Each feature's unit of a further level, as the estimates spell it. It comes from the level's own
/// property, or from another that has the same values, or else from how the areas' labels begin.
std::optional<std::vector<std::string>> units_of(const frame& features, const std::string& key,
                                                 const std::string& level, const key_set& units) {
  const key_matcher known{units};
  std::vector<std::string> names = features.columns();
  if (has_key(features, level)) names.insert(names.begin(), level);
  std::vector<std::string> found(features.rows());
  for (const std::string& name : names) {
    key_set own;
    const std::vector<int> positions =
        name.empty() || name == key ? std::vector<int>{} : own.add_rows(key_column(features, name));
    // Small numbers could be anything's codes, so another property must have just the level's
    // values.
    const int common = stored_levels::count_in(own, known);
    if (name == level ? common == 0
                      : common < units.size() || own.size() > units.size() + units.size() / 10 ||
                            units.size() < 5)
      continue;
    for (std::size_t row = 0; row < found.size(); ++row) {
      const std::vector<int> unit = positions[row] < 0
                                        ? std::vector<int>{}
                                        : known.candidates(own.labels()[positions[row]], "");
      if (unit.size() == 1) found[row] = units.labels()[unit[0]];
    }
    return found;
  }
  const column areas = key_column(features, key);
  const std::size_t length = units.labels()[0].size();
  for (index_t row = 0; row < features.rows(); ++row) {
    found[row] = areas.label(row).substr(0, length);
    if (length < 2 || units.find(found[row]) < 0) return std::nullopt;
  }
  return found;
}

/// Returns the level that is drawn.
std::string match_map(session& run, const map_request& asked, const stored_levels& levels) {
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
  reject_namesakes(features, *outlines, key, key_matcher{areas});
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
  if (!asked.for_report) return level;
  add_property(run, features, "name", asked.map_name, guess_names(features, mapped));
  add_property(run, features, "region", asked.map_region,
               guess_regions(features, key, levels, level));
  for (const std::string& other : levels.names()) {
    if (other == level || other == "all" || levels.areas(other).size() >= areas.size()) continue;
    if (const auto units = units_of(features, key, other, levels.areas(other)))
      run.made.table = run.made.table.with("unit:" + other, *units);
  }
  return level;
}

frame matched_direct(session& run, const map_request& asked, const key_set& areas,
                     const std::string& level) {
  const estimate<double>& first = run.made.estimates.rows.at(0);
  const frame all = with_rate_called(
      rows_alongside(run, run.tables().read(asked.direct), level, first.period, asked.period),
      first.indicator);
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
  if (!asked.for_report) return rows;
  std::set<std::string> blank;
  for (const estimate<double>& row : run.made.estimates.rows) {
    if (row.level == level && std::isnan(row.value)) blank.insert(row.area);
  }
  const auto shown = [&](const frame& table) {
    const auto small_sample = has_small_sample(table, *asked.min_sample);
    return rows_where(table, [&](index_t row) {
      return !small_sample(row) && !blank.contains(table.at("area").label(row));
    });
  };
  if (own.find("all")) run.made.tables.emplace("direct_all", shown(rows_at(all, "all")));
  return shown(rows);
}

/// Puts the indicator to show first at the front of the rows.
void lead_with_indicator(std::vector<estimate<double>>& rows, const text_setting& asked,
                         const std::string& level) {
  label_index known;
  for (const estimate<double>& row : rows) {
    if (row.level == level) known.add(row.indicator);
  }
  const std::string first = asked.optional().value_or(leading_indicator(known.names()));
  if (known.find(first) < 0)
    reject("the estimates have no indicator ", in_quotes(first), " at the level ", in_quotes(level),
           "; they have ", join_quoted(known.names()));
  std::stable_partition(rows.begin(), rows.end(),
                        [&](const estimate<double>& row) { return row.indicator == first; });
}

/// For the indicator, the level and the period of the `first` row.
frame chances_above(session& run, const map_request& asked, const estimate<double>& first,
                    const key_set& areas) {
  const table_source source = run.tables().source(asked.draws);
  const std::string stem = indicator_in(first.indicator, first.period);
  const draws<double> all = draws_in(source, stem);
  const bool further = std::ranges::any_of(all.names, [&](const std::string& name) {
    return name.starts_with(message(stem, '.', first.level, '['));
  });
  const draws<double> own = all.of(further ? message(stem, '.', first.level) : stem);
  const key_match match = key_matcher{areas}.match(key_set{source.name(), own.names});
  if (!match.unmatched.empty())
    reject(source.name(),
           " has draws of areas that the estimates lack: ", join_quoted(match.unmatched),
           ". Give the draws of the same run");
  vector<double> shares(own.values.cols());
  for (index_t j = 0; j < shares.size(); ++j)
    shares[j] = own.values.col(j).allFinite()
                    ? (own.values.col(j).array() > *asked.above).cast<double>().mean()
                    : not_a_number<double>();
  if (const auto fault = percentage_fault(own.values, *asked.above)) reject(*fault);
  std::map<std::string, double> estimated;
  for (const estimate<double>& row : run.made.estimates.rows) {
    if (row.level == first.level && row.indicator == first.indicator)
      estimated[row.area] = row.value;
  }
  index_t astray = 0;
  for (index_t j = 0; j < shares.size(); ++j) {
    if (std::isnan(estimated[match.spellings[j]])) {
      shares[j] = not_a_number<double>();
      continue;
    }
    const double below =
        (own.values.col(j).array() < estimated[match.spellings[j]]).cast<double>().mean();
    astray += (below < 0.1 || below > 0.9) && own.values.col(j).maxCoeff() > 0 ? 1 : 0;
  }
  if (4 * astray > shares.size())
    run.tell({"draws-differ",
              message("in ", counted(astray, "area"),
                      " the estimate is in a tail of its draws, so the "
                      "chances do not go with the estimates. Give the draws of the same run"),
              {{"count", astray}}});
  return {"the chances", {{"area", match.spellings}, {"chance", shares}}};
}

}  // namespace

template <>
void perform(session& run, const map_request& asked) {
  if (!asked.map.given())
    forbid({&asked.map_key, &asked.map_name, &asked.map_region, &asked.draws}, "without {map}");
  if (asked.draws.given() != asked.above.given())
    reject("{draws = FILE} and {above = X} go together");
  frame whole = run.tables().read(asked.estimates);
  if (asked.for_report && whole.has("area")) whole = withheld(run, asked, whole);
  const frame stored = rows_in_period(run, whole, asked.period, true);
  if (!stored.has("period")) forbid({&asked.period}, "by estimates that have no periods");
  run.made.estimates = read_estimates(stored);
  const stored_levels levels{stored};
  // Without a map every level gets its table, and the choice is only of the plots.
  const std::string level = asked.map.given()
                                ? match_map(run, asked, levels)
                                : levels.named(asked.level.optional().value_or(levels.names()[0]));
  std::vector<estimate<double>>& rows = run.made.estimates.rows;
  if (asked.for_report) lead_with_indicator(rows, asked.indicator, level);
  std::stable_partition(rows.begin(), rows.end(),
                        [&](const estimate<double>& row) { return row.level == level; });
  if (asked.direct.given())
    run.made.tables.emplace("direct", matched_direct(run, asked, levels.areas(level), level));
  if (!asked.for_report) return;
  if (stored.has("extrapolated"))
    run.made.tables.emplace("extrapolated", rows_where(stored, [&](index_t row) {
                              return stored.at("extrapolated").number(row) == 1;
                            }));
  if (stored.rows() < whole.rows())
    run.made.tables.emplace("periods", by_period(rows_at(whole, level)));
  if (asked.draws.given())
    run.made.tables.emplace("chances", chances_above(run, asked, rows[0], levels.areas(level)));
  if (asked.labels.given()) run.made.tables.emplace("labels", run.tables().read(asked.labels));
}

}  // namespace smallarea::detail::steps
