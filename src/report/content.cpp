#include <smallarea/frames/key_matcher.hpp>
#include <src/report/content.hpp>

namespace smallarea::app {
namespace {

/// What an area-level model calls the mean is whatever its formula's left side was.
std::string modelled_name(const report_content& content, const std::string& name) {
  if (name != "mean" || !content.fit || !content.fit->contains("settings")) return name;
  const std::string response = content.fit->at("settings").value("response", name);
  return response == "estimate" ? name : response;
}

/// True if the indicators are an outcome's categories, whose shares add up to 1 in an area.
bool are_categories(const std::vector<estimate<double>>& rows) {
  double sum = 0;
  int count = 0;
  for (const estimate<double>& row : rows) {
    if (row.level != rows[0].level || row.area != rows[0].area) continue;
    sum += row.value;
    ++count;
  }
  return count > 1 && std::abs(sum - 1) < 1e-9;
}

std::string subject_of(const report_content& content, const std::string& name) {
  std::string own = modelled_name(content, name);
  const phrasebook& say = content.say;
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
      subject{subject_of(content, name)} {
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
  // A linear model's rates may stray outside [0, 1]. Gini's and the like are indices even inside
  // it.
  category = are_categories(content.results.rows) && !is_poverty() && name != "mean";
  share = category || (is_poverty() && name != "af_index" && furthest < 1) ||
          ((is_headcount() || modelled_name(content, name) != name) && furthest < 0.55);
}

bool indicator_view::is_poverty() const {
  return name.starts_with("fgt") || name.starts_with("af_");
}

bool indicator_view::is_headcount() const {
  return family() == "fgt0" || family() == "af_headcount" || family() == "rate";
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

std::string area_name(const report_content& content, const std::string& label) {
  const index_t position = content.map ? content.map->find(label) : -1;
  if (position < 0 || !content.map) return label;
  const area_map::place& own = content.map->places()[position];
  if (own.name.empty()) return label;
  const bool named = own.region.find_first_not_of("0123456789") != std::string::npos;
  return named ? message(own.name, ", ", own.region) : content.say("variant", {own.name, label});
}

}  // namespace smallarea::app
