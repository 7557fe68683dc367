#include <cli/inputs.hpp>
#include <cli/report/page.hpp>
#include <set>
#include <smallarea/io/read_estimates.hpp>

namespace smallarea::cli {
namespace {

/// Draws the level that shares most labels with the map, and lists what either side lacks.
void match_map(report_content& content, const area_map& map) {
  std::map<std::string, std::set<std::string>> areas;
  std::map<std::string, index_t> matches;
  for (const estimate<double>& row : content.results.rows) {
    if (areas[row.level].insert(row.area).second && map.areas().contains(row.area) &&
        ++matches[row.level] > matches[content.level])
      content.level = row.level;
  }
  std::vector<std::string> undrawn;
  std::vector<std::string> unknown;
  std::ranges::copy_if(areas[content.level], std::back_inserter(undrawn),
                       [&](const std::string& area) { return !map.areas().contains(area); });
  for (const auto& shape : map.areas()) {
    if (!areas[content.level].contains(shape.first)) unknown.push_back(shape.first);
  }
  if (matches[content.level] == 0) {
    detail::reject("no area of the map has an estimate. The map has ",
                   detail::join_quoted(unknown, 3), ", and the estimates ",
                   detail::join_quoted(undrawn, 3), ". Check --map-key");
  }
  if (!undrawn.empty())
    content.notices.push_back("Areas with an estimate that the map lacks: " +
                              detail::join(undrawn, undrawn.size()));
  if (!unknown.empty())
    content.notices.push_back("Areas of the map with no estimate: " +
                              detail::join(unknown, unknown.size()));
}

void save_figures(session& run, const std::vector<figure>& figures, std::string_view shapes) {
  const std::filesystem::path folder = run.text("figures");
  output_files::make_folder(folder);
  std::map<std::string, int> used;
  for (const figure& own : figures) {
    std::string name = own.name.substr(0, 100);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
    if (const int count = ++used[name]; count > 1) name += '.' + std::to_string(count);
    run.open_output(folder / (name + ".svg")) << own.svg(shapes);
  }
}

void run_report(session& run) {
  if (!run.has("map")) run.forbid({"map-key", "geojson"}, "without --map");
  report_content content{run.text("title", "Small area estimates"),
                         read_estimates(csv_table{input_of(run, "estimates"), survey_reading(run)}),
                         "", run.positive("max-cv").value_or(0.3)};
  content.level = content.results.rows.at(0).level;
  if (run.has("direct"))
    content.direct = read_estimates(csv_table{input_of(run, "direct"), survey_reading(run)});
  if (run.has("map")) {
    const area_map& map =
        content.map.emplace(input_of(run, "map"), run.text("map-key", content.level));
    match_map(content, map);
    if (run.has("geojson"))
      map.write_joined(run.open_output(run.text("geojson")), content.results, content.level);
  }
  if (content.direct &&
      std::ranges::none_of(content.direct->rows, [&](const estimate<double>& own) {
        return std::ranges::any_of(content.results.rows, [&](const estimate<double>& row) {
          return row.level == content.level && row.area == own.area &&
                 row.indicator == own.indicator;
        });
      })) {
    detail::reject(
        run.text("direct"), " has none of the estimates' areas and indicators at the level ",
        detail::in_quotes(content.level), ". Run direct with the same --area and --line");
  }
  for (const std::string& notice : content.notices)
    run.warn(notice.size() > 300
                 ? notice.substr(0, notice.rfind(',', 300)) + ", and more that the report lists"
                 : notice);
  try {
    if (run.has("fit")) {
      const json_value& fit = content.fit.emplace(read_json_file(input_of(run, "fit")));
      if (fit.at("format") != 1)
        detail::reject(run.text("fit"), " has the format ", fit.at("format").dump(),
                       ". Use a newer smallarea");
      for (const json_value& warning : fit.at("warnings"))
        content.notices.push_back("From the fit: " + warning.get<std::string>());
    }
    const std::vector<figure> figures = write_report(run.result_stream(), content);
    if (run.has("figures")) save_figures(run, figures, content.map ? content.map->shapes() : "");
  } catch (const json_value::exception& failure) {
    detail::reject(run.text("fit"), " is not a fit file (", failure.what(),
                   "). Give what another command's --fit wrote");
  }
}

}  // namespace

command report_command() {
  return {"report", "One HTML file with maps, plots and tables",
          option_list{}
              .need({"estimates"})
              .add({{"fit", "FILE", "The fit file, for coefficients and diagnostic plots"},
                    {"direct", "FILE", "Direct estimates to plot the others against"},
                    {"map", "FILE", "The areas' boundaries, as GeoJSON"},
                    {"map-key", "NAME",
                     "The map's property that labels them (default: the level's name)"},
                    {"title", "TEXT", "The heading"},
                    {"max-cv", "X",
                     "Flag estimates with a higher coefficient of variation (default 0.3)"},
                    {.name = "out",
                     .value = "FILE",
                     .help = "The HTML file to write",
                     .required = true,
                     .output = true},
                    {"figures", "DIR", "Also save each figure here, as SVG"},
                    {.name = "geojson",
                     .value = "FILE",
                     .help = "Write the map with the estimates joined on, for a GIS",
                     .output = true}})
              .share({"quiet"}),
          run_report};
}

}  // namespace smallarea::cli
