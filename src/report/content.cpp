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
  if (!facts.title.empty() && (name == "mean" || !say.translates("indicator:" + name)))
    return facts.title;
  if (say.has("indicator:" + own)) return say("indicator:" + own);
  const std::size_t mark = own.find('@');
  if (mark == std::string::npos || !say.has("indicator:" + own.substr(0, mark))) return own;
  return say("variant", {say("indicator:" + own.substr(0, mark)), own.substr(mark + 1)});
}

}  // namespace

indicator_view::indicator_view(const report_content& own_content, std::string own_name)
    : content{own_content},
      say{content.say},
      name{std::move(own_name)},
      facts{content.results.facts(name)},
      subject{subject_of(say, name, facts)} {
  const estimate<double>& first = content.results.rows.at(0);
  title = first.period.empty() ? subject : say("in_period", {subject, first.period});
  double furthest = 0;  // From a half.
  for (const estimate<double>& row : content.results.rows) {
    if (row.indicator != name) continue;
    if (row.level == first.level) rows.push_back(&row);
    furthest = std::max(furthest, std::abs(row.value - 0.5));
  }
  for (const estimate<double>& row : content.direct.rows) {
    if (row.indicator == name && std::isfinite(row.value)) direct.emplace(row.area, &row);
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
  return row.se && *row.se > 0 && *row.se <= content.highest_cv * std::abs(row.value);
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
  return message(area_name(content, row.area), ": ", full_text(row));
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

std::string area_name(const report_content& content, const std::string& label) {
  const index_t position = content.map ? content.map->find(label) : -1;
  if (position < 0 || !content.map) return label;
  const area_map::place& own = content.map->places()[position];
  if (own.name.empty()) return label;
  const bool named = own.region.find_first_not_of("0123456789") != std::string::npos;
  return named ? message(own.name, ", ", own.region) : content.say("variant", {own.name, label});
}

}  // namespace smallarea::app
