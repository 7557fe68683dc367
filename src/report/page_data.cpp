#include <boost/math/distributions/normal.hpp>
#include <src/report/choropleth.hpp>
#include <src/report/page.hpp>

// What the page's script draws from. data.js describes its form.

namespace smallarea::app {
namespace {

constexpr std::array script_phrases{
    "all_areas",  "change",      "change_se", "close",     "copied",          "copy_link",
    "cv",         "estimate",    "flag",      "indicator", "interval",        "layer_direct",
    "layer_se",   "layer_title", "lower",     "map_help",  "matches",         "more_matches",
    "name",       "no_estimate", "no_match",  "percent",   "plausible_ranks", "points",
    "population", "range",       "rank",      "rank_of",   "region",          "rows_shown",
    "sample",     "se",          "show_all",  "upper",     "variant"};

/// A number for each of a level's units, as compact text.
class number_list {
 public:
  explicit number_list(const report_level& level)
      : level_{level}, values_(level.units.size(), std::nan("")) {}

  void set(const std::string& area, std::optional<double> value) {
    if (const int unit = level_.units.find(area); unit >= 0 && value) values_[unit] = *value;
  }

  /// They are joined by commas, with nothing for one that is not known.
  [[nodiscard]] std::string text(int digits) const {
    std::string all;
    for (const double value : values_) {
      const std::string own = !std::isfinite(value) ? ""
                              : std::abs(value) < std::pow(10, digits)
                                  ? format_number(value, digits)
                                  : format_number(std::round(value), 15);
      (all += std::string_view{own}.substr(own.starts_with("0.") ? 1 : 0)) += ',';
    }
    return all;
  }

 private:
  const report_level& level_;
  std::vector<double> values_;
};

/// The ranks that the ends of each unit's interval would have among the other units' true values,
/// counted from the worst. Each of those is spread over its own interval, as a normal law on either
/// side of its estimate.
void add_ranks(const indicator_view& view, std::map<std::string, number_list>& columns) {
  constexpr int points = 20;
  const double sign = view.facts.worse == worse_end::high ? -1 : 1;
  std::array<double, points> scores{};
  for (int k = 0; k < points; ++k)
    scores[k] = boost::math::quantile(boost::math::normal{}, (k + 0.5) / points) / 1.96;
  const auto at = [&](const estimate<double>& row, double score) {
    const double end = (score < 0 ? row.lower : row.upper)
                           .value_or(row.value + std::copysign(margin_of(row), score));
    return sign *
           (std::isfinite(end) ? row.value + std::abs(score) * (end - row.value) : row.value);
  };
  std::vector<double> all;
  for (const estimate<double>* row : view.rows) {
    for (const double score : scores) {
      if (std::isfinite(row->value)) all.push_back(at(*row, score));
    }
  }
  std::ranges::sort(all);
  for (const estimate<double>* row : view.rows) {
    if (!std::isfinite(row->value + margin_of(*row))) continue;
    for (const auto& [name, score] : {std::pair{"rank_from", -sign}, {"rank_to", sign}}) {
      const double end = at(*row, score);
      const auto own =
          std::ranges::count_if(scores, [&](double other) { return at(*row, other) < end; });
      columns.try_emplace(name, view.level)
          .first->second.set(row->area,
                             1 + std::round(static_cast<double>(std::ranges::lower_bound(all, end) -
                                                                all.begin() - own) /
                                            points));
    }
  }
}

json_value columns_of(const indicator_view& view) {
  std::map<std::string, number_list> columns;
  const auto set = [&](const std::string& name, const std::string& area,
                       std::optional<double> value) {
    if (value && std::isfinite(*value))
      columns.try_emplace(name, view.level).first->second.set(area, value);
  };
  const auto set_all = [&](const std::string& name, const std::string& tail,
                           const estimate<double>& row) {
    set(name + tail, row.area, row.value);
    set(message(name, "_lower", tail), row.area, row.lower);
    set(message(name, "_upper", tail), row.area, row.upper);
  };
  for (const estimate<double>* row : view.rows) {
    set_all("value", "", *row);
    set("se", row->area, row->se);
    set("n", row->area, row->n ? std::optional{static_cast<double>(*row->n)} : std::nullopt);
    set("population", row->area, row->population);
    set("marks", row->area, view.marks(*row));
  }
  for (const auto& [area, row] : view.direct) set_all("direct", "", *row);
  add_ranks(view, columns);
  const report_content& content = view.content;
  const bool drawn = &view.level == content.levels.data();
  for (std::size_t k = 0; k < content.periods.rows.size() && drawn; ++k) {
    const estimate<double>& row = content.periods.rows[k];
    if (row.indicator != view.name) continue;
    if (row.period != content.results.rows[0].period) set_all("value", ':' + row.period, row);
    set("change:" + row.period, row.area, content.periods.extras[0].values[k]);
    set("change_se:" + row.period, row.area, content.periods.extras[1].values[k]);
  }
  for (const auto& [area, chance] : content.chances) {
    if (drawn && view.name == content.results.rows[0].indicator) set("chance", area, chance);
  }
  json_value all = json_value::object();
  for (const auto& [name, values] : columns)
    all[name] = values.text(name == "se" || name.starts_with("direct") ? 4
                            : name.starts_with("value_")               ? 5
                                                                       : 6);
  return all;
}

json_value layers_of(const indicator_view& view) {
  json_value all = json_value::array();
  if (view.level.unit_of_shape.empty()) return all;
  for (const choropleth& layer : choropleths_of(view)) {
    std::string classes;
    for (const int own : layer.classes) classes += static_cast<char>('0' + own);
    all.push_back({{"name", layer.name},
                   {"label", layer.label},
                   {"title", layer.title},
                   {"figure", layer.figure},
                   {"colours", layer.colours},
                   {"ranges", layer.ranges},
                   {"classes", classes},
                   {"marked", !layer.marks.empty()}});
  }
  return all;
}

/// Empty if they all are.
json_value texts_or_none(const std::vector<std::string>& texts) {
  return std::ranges::all_of(texts, &std::string::empty) ? json_value::array() : json_value(texts);
}

}  // namespace

json_value page_data(const report_content& content, const std::vector<indicator_view>& views) {
  const phrasebook& say = content.say;
  json_value data{{"title", content.title},
                  {"period", content.results.rows[0].period},
                  {"thousands", say.thousands_mark()},
                  {"decimal", say.decimal_mark()},
                  {"markPhrases", mark_phrases},
                  {"markPaths", mark_paths},
                  {"phrases", json_value::object()},
                  {"levels", json_value::array()},
                  {"indicators", json_value::array()}};
  for (const char* const key : script_phrases) data["phrases"][key] = say(key);
  for (const char* const key : mark_phrases) data["phrases"][key] = say(key);
  for (const report_level& level : content.levels) {
    data["levels"].push_back({{"name", level.name},
                              {"heading", level_heading(say, level.name)},
                              {"labels", level.units.labels()},
                              {"names", texts_or_none(level.names)},
                              {"regions", texts_or_none(level.regions)},
                              {"unitOfShape", level.unit_of_shape}});
  }
  for (const indicator_view& first : views) {
    json_value tables = json_value::array();
    for (std::size_t position = 0; position < content.levels.size(); ++position) {
      const indicator_view view{content, first.name, position};
      json_value columns = columns_of(view);
      for (const char* const name : {"n", "population"}) {
        if (&first != views.data() && columns.contains(name) &&
            columns[name] == data["indicators"][0]["tables"][position]["columns"].value(name, ""))
          columns[name] = "same";
      }
      tables.push_back({{"columns", std::move(columns)}, {"layers", layers_of(view)}});
    }
    data["indicators"].push_back(
        {{"name", first.name},
         {"title", first.title},
         {"share", first.share},
         {"lowIsWorse", first.facts.worse == worse_end::low},
         {"count",
          !first.is_headcount() ? "" : say(first.is_poverty() ? "layer_poor" : "layer_count")},
         {"tables", std::move(tables)}});
  }
  return data;
}

}  // namespace smallarea::app
