#include <cli/report/page.hpp>
#include <cli/report/page_assets.hpp>
#include <ostream>
#include <smallarea/frames/key_set.hpp>

namespace smallarea::cli {
namespace {

/// What an area-level model calls the mean is whatever its formula's left side was.
std::string indicator_title(const std::string& name, const std::optional<json_value>& fit) {
  if (name == "mean" && fit && fit->contains("settings") &&
      fit->at("settings").contains("response"))
    return escaped(fit->at("settings").at("response").get<std::string>());
  static const std::map<std::string, std::string> known{
      {"mean", "Mean"},
      {"fgt0", "Poverty rate"},
      {"fgt1", "Poverty gap"},
      {"fgt2", "Poverty severity"},
      {"gini", "Gini coefficient"},
      {"af_headcount", "Multidimensional poverty rate"},
      {"af_intensity", "Intensity of multidimensional poverty"},
      {"af_index", "Multidimensional poverty index"}};
  return escaped(known.contains(name) ? known.at(name) + " (" + name + ')' : name);
}

void write_number_cell(std::ostream& out, const std::optional<double>& value) {
  if (value && std::isfinite(*value)) {
    out << "<td data-value='" << format_number(*value, 10) << "'>" << readable(*value);
  } else {
    out << "<td>";
  }
}

void write_estimate_table(std::ostream& out, const estimate_rows& rows, double highest_cv) {
  out << "<div class='rows'><table><thead><tr>";
  for (const std::string& name :
       std::vector<std::string>{escaped(rows[0]->level), "Estimate", "Standard error", "CV",
                                "Lower", "Upper", "Sample", "Population", "Flag"}) {
    out << "<th><button>" << name << "</button>";
  }
  out << "<tbody>\n";
  for (const estimate<double>* row : rows) {
    const char* const flag = !row->se ? "no standard error"
                             : *row->se == 0 || !(*row->se <= highest_cv * std::abs(row->value))
                                 ? "unreliable"
                                 : "";
    out << (*flag == '\0' ? "<tr><td>" : "<tr class='unreliable'><td>") << escaped(row->area);
    const std::optional<double> sample =
        row->n ? std::optional{static_cast<double>(*row->n)} : std::nullopt;
    for (const std::optional<double>& value : {std::optional{row->value}, row->se, row->cv(),
                                               row->lower, row->upper, sample, row->population})
      write_number_cell(out, value);
    out << "<td>" << flag << '\n';
  }
  out << "</table></div>\n";
}

void write_figures(std::ostream& out, const std::vector<figure>& figures,
                   std::vector<figure>& all) {
  out << "<div class='figures'>\n";
  for (const figure& own : figures)
    out << "<figure data-name='" << escaped(own.name) << "'>" << own.svg()
        << "<button>Save as SVG</button></figure>\n";
  out << "</div>\n";
  all.insert(all.end(), figures.begin(), figures.end());
}

std::vector<figure> indicator_figures(const report_content& content, const estimate_rows& rows) {
  std::vector<figure> figures;
  if (content.map) figures.push_back(draw_map(*content.map, rows, false));
  if (content.map &&
      std::ranges::any_of(rows, [](const estimate<double>* row) { return row->se.has_value(); }))
    figures.push_back(draw_map(*content.map, rows, true));
  figures.push_back(draw_ranking(rows));
  if (std::optional<figure> scatter =
          content.direct ? draw_against_direct(rows, *content.direct) : std::nullopt)
    figures.push_back(std::move(*scatter));
  return figures;
}

void write_fit_section(std::ostream& out, const json_value& fit, std::vector<figure>& all) {
  const auto shown = [](const json_value& value) {
    return value.is_number() ? format_number(value.get<double>(), 5)
           : value.is_null() ? ""
                             : escaped(value.dump());
  };
  out << "<section id='fit'><h2>" << escaped(fit.value("model", "The fit")) << " ("
      << escaped(fit.value("method", "")) << ")</h2>\n";
  const bool bayesian =
      fit.at("diagnostics").contains("max_rhat") || fit.value("command", "") == "gb2";
  out << "<div class='figures'><div><table><thead><tr><th><th>Estimate<th>Standard error"
      << (bayesian ? "<th>R-hat<th>ESS" : "") << "<tbody>\n";
  for (const char* const group : {"coefficients", "parameters"}) {
    for (const auto& item : fit.at(group).items()) {
      out << "<tr><td>" << escaped(item.key());
      for (int j = 0; j < (bayesian ? 4 : 2); ++j)
        out << "<td>"
            << shown(item.value().value(std::array{"estimate", "se", "rhat", "ess"}[j],
                                        json_value()));
    }
  }
  out << "</table></div><div><table><thead><tr><th>Diagnostic<th>Value<tbody>\n";
  for (const auto& item : fit.at("diagnostics").items())
    out << "<tr><td>" << escaped(item.key()) << "<td>" << shown(item.value()) << '\n';
  out << "</table></div></div><br>\n";
  write_figures(out, draw_fit_plots(fit.value("plots", json_value::object())), all);
  out << "</section>\n";
}

}  // namespace

std::vector<figure> write_report(std::ostream& out, const report_content& content) {
  key_set indicators;
  key_set levels;
  std::map<int, std::map<int, estimate_rows>> groups;
  for (const estimate<double>& row : content.results.rows)
    groups[indicators.add(row.indicator)][levels.add(row.level)].push_back(&row);

  out << "<!doctype html>\n<html lang='en'><meta charset='utf-8'><meta name='viewport' "
         "content='width=device-width'>\n<title>"
      << escaped(content.title) << "</title>\n<style>" << page_style << "</style>\n<body><h1>"
      << escaped(content.title) << "</h1>\n";
  for (const std::string& notice : content.notices)
    out << "<p class='warning'>" << escaped(notice) << "</p>\n";
  if (content.map)
    out << "<svg id='shapes' width='0' height='0' style='position: absolute'>"
        << content.map->shapes() << "</svg>\n";
  out << "<nav><label>Indicator <select id='indicator'>";
  for (const std::string& name : indicators.labels())
    out << (name == "fgt0" ? "<option selected>" : "<option>")
        << indicator_title(name, content.fit);
  out << "</select></label></nav>\n";
  std::vector<figure> all;
  for (const auto& [which, by_level] : groups) {
    out << "<section class='indicator'><h2>"
        << indicator_title(indicators.labels()[which], content.fit);
    const std::string& period = content.results.rows[0].period;
    out << (period.empty() ? "" : ", " + escaped(period)) << "</h2>\n";
    if (const auto drawn = by_level.find(levels.find(content.level)); drawn != by_level.end())
      write_figures(out, indicator_figures(content, drawn->second), all);
    out << "<p>Intervals are at 95%. An estimate is flagged if its standard error is zero, or over "
        << readable(100 * content.highest_cv) << "% of it.</p>\n";
    for (const auto& level : by_level) write_estimate_table(out, level.second, content.highest_cv);
    out << "</section>\n";
  }
  if (content.fit) write_fit_section(out, *content.fit, all);
  out << "<script>" << page_script << "</script>\n";
  return all;
}

}  // namespace smallarea::cli
