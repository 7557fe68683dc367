#include <smallarea/frames/key_matcher.hpp>
#include <src/report/content.hpp>

namespace smallarea::app {
namespace {

/// A translation of the title comes first, and then one of the name. But "mean" is translated as
/// welfare's.
std::string subject_of(const phrasebook& say, const std::string& name,
                       const indicator_facts& facts) {
  std::string own = name == "mean" && facts.range == indicator_range::share ? "rate" : name;
  if (!facts.title.empty() && say.translates("indicator:" + facts.title))
    return say("indicator:" + facts.title);
  // A name such as y is no heading.
  if (!facts.title.empty() && facts.title.size() <= 2)
    return say(
        "variant",
        {say(facts.range == indicator_range::share ? "indicator:rate" : "estimate"), facts.title});
  if (!facts.title.empty() && (name == "mean" || !say.translates("indicator:" + name)))
    return facts.title;
  if (say.has("indicator:" + own)) return say("indicator:" + own);
  const std::size_t mark = own.find('@');
  if (mark == std::string::npos || !say.has("indicator:" + own.substr(0, mark))) return own;
  return say("variant", {say("indicator:" + own.substr(0, mark)), own.substr(mark + 1)});
}

}  // namespace

std::string report_level::called(const phrasebook& say, int unit) const {
  const std::string& label = units.labels()[unit];
  if (names[unit].empty()) return label;
  const bool named = regions[unit].find_first_not_of("0123456789") != std::string::npos;
  return named ? message(names[unit], ", ", regions[unit]) : say("variant", {names[unit], label});
}

std::vector<report_level> levels_of(const report_content& content) {
  std::vector<report_level> levels;
  key_set names;
  for (const estimate<double>& row : content.results.rows) {
    if (names.add(row.level) == std::ssize(levels)) levels.push_back({row.level});
    levels[names.find(row.level)].units.add(row.area);
  }
  const std::span places =
      content.map ? std::span{content.map->places()} : std::span<const area_map::place>{};
  for (report_level& level : levels) {
    const bool drawn = &level == levels.data();
    for (const area_map::place& own : places) {
      if (drawn || own.units.contains(level.name))
        level.unit_of_shape.push_back(drawn ? level.units.add(own.label)
                                            : level.units.find(own.units.at(level.name)));
    }
    level.names.resize(level.units.size());
    level.regions.resize(level.units.size());
    // A larger unit has the name of a region that is just the same areas.
    std::map<std::string, std::set<int>> units_in;
    std::map<int, std::set<std::string>> regions_in;
    for (std::size_t shape = 0; shape < level.unit_of_shape.size(); ++shape) {
      const int unit = level.unit_of_shape[shape];
      if (drawn)
        std::tie(level.names[unit], level.regions[unit]) =
            std::tie(places[shape].name, places[shape].region);
      if (drawn || unit < 0) continue;
      units_in[places[shape].region].insert(unit);
      regions_in[unit].insert(places[shape].region);
    }
    for (const auto& [unit, regions] : regions_in) {
      const std::string& region = *regions.begin();
      if (regions.size() == 1 && units_in[region].size() == 1 &&
          region != level.units.labels()[unit] && !detail::parse_number(region))
        level.names[unit] = region;
    }
  }
  return levels;
}

double margin_of(const estimate<double>& row) {
  return row.lower && row.upper ? (*row.upper - *row.lower) / 2
                                : 1.96 * row.se.value_or(std::nan(""));
}

indicator_view::indicator_view(const report_content& own_content, std::string own_name,
                               std::size_t position)
    : content{own_content},
      say{content.say},
      level{content.levels.at(position)},
      name{std::move(own_name)},
      facts{content.results.facts(name)},
      subject{subject_of(say, name, facts)} {
  const estimate<double>& first = content.results.rows.at(0);
  title = first.period.empty() ? subject : say("in_period", {subject, first.period});
  double furthest = 0;  // From a half.
  for (const estimate<double>& row : content.results.rows) {
    if (row.indicator != name) continue;
    if (row.level == level.name) rows.push_back(&row);
    furthest = std::max(furthest, std::abs(row.value - 0.5));
  }
  for (const estimate<double>& row : content.direct.rows) {
    if (position == 0 && row.indicator == name && std::isfinite(row.value))
      direct.emplace(row.area, &row);
  }
  // A linear model's rates may stray outside [0, 1], but a user's own table may have percentages.
  share = facts.range == indicator_range::share && furthest < 1;
}

bool indicator_view::is_poverty() const {
  return name.starts_with("fgt") || name.starts_with("af_");
}

bool indicator_view::is_headcount() const {
  return share && averages() && (!name.starts_with("fgt") || family() == "fgt0");
}

bool indicator_view::averages() const {
  return facts.adds_up == aggregation::mean &&
         (content.results.described.contains(name) || built_in_facts(name));
}

bool indicator_view::reliable(const estimate<double>& row) const {
  return row.se > 0 &&
         (cv_of(row) <= content.highest_cv || (is_headcount() && margin_of(row) <= small_margin));
}

int indicator_view::marks(const estimate<double>& row) const {
  if (content.withheld.contains({row.level, row.area})) return withheld_mark;
  if (!std::isfinite(row.value)) return 0;
  return (row.n == 0 ? unsampled_mark : 0) |
         (content.extrapolated.contains({row.level, row.area}) ? extrapolated_mark : 0) |
         (!row.se         ? no_error_mark
          : reliable(row) ? 0
                          : unreliable_mark);
}

std::string indicator_view::text(double value) const {
  return share ? say.percent(value) : say.number(value);
}

std::string indicator_view::round_text(double value) const {
  return share ? say("percent", {say.number(100 * value, 6)}) : say.number(value, 6);
}

std::string indicator_view::gap_text(double value) const {
  return share && std::isfinite(value) ? say("points", {say.points(value)}) : say.number(value);
}

std::string indicator_view::range_text(const estimate<double>& row) const {
  return row.lower && row.upper ? say("range", {text(*row.lower), text(*row.upper)}) : "";
}

std::string indicator_view::full_text(const estimate<double>& row) const {
  const std::string range = range_text(row);
  return range.empty() ? text(row.value) : say("variant", {text(row.value), range});
}

std::string indicator_view::describe(const estimate<double>& row) const {
  return message(level.called(say, level.units.find(row.area)), ": ", full_text(row));
}

std::vector<indicator_view> indicator_views(const report_content& content) {
  key_set names;
  for (const estimate<double>& row : content.results.rows) names.add(row.indicator);
  std::vector<indicator_view> views;
  views.reserve(names.size());
  for (const std::string& name : names.labels()) views.emplace_back(content, name);
  return views;
}

std::string usual_title(const report_content& content) {
  const indicator_view first{content, content.results.rows.at(0).indicator};
  const std::string title = content.say("title");
  return first.share && !first.facts.title.empty()
             ? content.say("layer_title", {first.subject, title})
             : title;
}

}  // namespace smallarea::app
