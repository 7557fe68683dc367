#include <smallarea/frames/key_matcher.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

void write_number_cell(std::ostream& out, const std::optional<double>& value,
                       const std::function<std::string(double)>& text) {
  if (value && std::isfinite(*value)) {
    out << "<td data-value='" << format_number(*value, 10) << "'>" << escaped(text(*value));
  } else {
    out << "<td>";
  }
}

/// Where each area's change in the shown period is, among the rows of all periods.
std::map<std::string, std::size_t> changed_rows(const indicator_view& view) {
  std::map<std::string, std::size_t> positions;
  const std::vector<estimate<double>>& rows = view.content.periods.rows;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (rows[k].indicator == view.name && rows[k].period == view.content.results.rows[0].period)
      positions[rows[k].area] = k;
  }
  return positions;
}

void write_estimate_table(std::ostream& out, const indicator_view& view,
                          const estimate_rows& rows) {
  const phrasebook& say = view.say;
  const bool drawn = rows[0]->level == view.content.results.rows[0].level;
  const area_map* const map = drawn && view.content.map ? &*view.content.map : nullptr;
  std::vector<std::string area_map::place::*> properties;
  std::vector<std::string> headings{rows[0]->level};
  for (const auto& [key, property] :
       {std::pair{"name", &area_map::place::name}, {"region", &area_map::place::region}}) {
    if (map == nullptr || std::ranges::all_of(map->places(), &std::string::empty, property))
      continue;
    properties.push_back(property);
    headings.push_back(say(key));
  }
  const std::map<std::string, std::size_t> changes =
      drawn ? changed_rows(view) : std::map<std::string, std::size_t>{};
  for (const std::string key : {"estimate", "se", "cv", "lower", "upper", "change", "change_se",
                                "sample", "population", "flag"}) {
    if (!key.starts_with("change") || !changes.empty()) headings.push_back(say(key));
  }
  out << "<div class='rows" << (drawn ? " drawn" : "") << (rows.size() > 200 ? " long" : "")
      << "' tabindex='0' role='region' aria-label='" << escaped(rows[0]->level)
      << "'><table class='words" << properties.size() << "'><thead><tr>";
  for (const std::string& heading : headings)
    out << "<th><button>" << escaped(heading) << "</button>";
  out << "<tbody>\n";
  const auto value = [&](double own) { return view.text(own); };
  const auto gap = [&](double own) { return view.gap_text(own); };
  const auto count = [&](double own) { return say.number(own); };
  for (const estimate<double>* row : rows) {
    out << (view.reliable(*row) ? "<tr><td>" : "<tr class='unreliable'><td>") << escaped(row->area);
    const index_t shape = map == nullptr ? -1 : map->find(row->area);
    for (const auto property : properties)
      out << "<td>" << (shape < 0 ? "" : escaped(map->places()[shape].*property));
    write_number_cell(out, row->value, value);
    write_number_cell(out, row->se, gap);
    write_number_cell(out, row->cv(), [&](double own) { return say.percent(own); });
    write_number_cell(out, row->lower, value);
    write_number_cell(out, row->upper, value);
    for (std::size_t k = 0; k < 2 && !changes.empty(); ++k)
      write_number_cell(out, view.content.periods.extras[k].values[changes.at(row->area)], gap);
    write_number_cell(out, row->n ? std::optional{static_cast<double>(*row->n)} : std::nullopt,
                      count);
    write_number_cell(out, row->population, count);
    const char* const flag = view.content.withheld.contains({row->level, row->area})
                                 ? "flag_withheld"
                             : row->se ? "flag_unreliable"
                                       : "flag_no_se";
    out << "<td>" << (view.reliable(*row) ? "" : escaped(say(flag))) << '\n';
  }
  out << "</table><button class='more'>"
      << escaped(say("show_all", {count(static_cast<double>(rows.size()))})) << "</button></div>\n";
}

}  // namespace

void write_estimate_tables(std::ostream& out, const indicator_view& view) {
  key_set levels;
  std::map<int, estimate_rows> by_level;
  for (const estimate<double>& row : view.content.results.rows) {
    if (row.indicator == view.name) by_level[levels.add(row.level)].push_back(&row);
  }
  const phrasebook& say = view.say;
  out << "<p class='aside'>"
      << escaped(say("table_note", {say("percent", {say.number(100 * view.content.highest_cv)})}))
      << "</p>\n";
  for (const auto& level : by_level) write_estimate_table(out, view, level.second);
}

void write_fit_tables(std::ostream& out, const phrasebook& say, const json_value& fit) {
  const auto shown = [&](const json_value& value) {
    return escaped(value.is_number() ? say.number(value.get<double>(), 5)
                   : value.is_null() ? ""
                                     : value.dump());
  };
  const bool bayesian =
      fit.at("diagnostics").contains("max_rhat") || fit.value("command", "") == "gb2";
  out << "<div class='figures'><div><table><thead><tr><td><th>" << escaped(say("estimate"))
      << "<th>" << escaped(say("se")) << (bayesian ? "<th>R-hat<th>ESS<th>Geweke z" : "")
      << "<tbody>\n";
  for (const char* const group : {"coefficients", "parameters"}) {
    for (const auto& item : fit.at(group).items()) {
      out << "<tr><td>" << escaped(item.key());
      for (int j = 0; j < (bayesian ? 5 : 2); ++j)
        out << "<td>"
            << shown(item.value().value(std::array{"estimate", "se", "rhat", "ess", "geweke_z"}[j],
                                        json_value()));
    }
  }
  out << "</table></div><div><table><thead><tr><th>" << escaped(say("diagnostic")) << "<th>"
      << escaped(say("value")) << "<tbody>\n";
  for (const auto& item : fit.at("diagnostics").items())
    out << "<tr><td>" << escaped(item.key()) << "<td>" << shown(item.value()) << '\n';
  out << "</table></div></div>\n";
}

}  // namespace smallarea::app
