#include <cli/command.hpp>
#include <cli/report/page.hpp>
#include <cli/session.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <smallarea/workflow/map.hpp>

namespace smallarea::cli {
namespace {

void save_figures(session& state, const std::filesystem::path& folder,
                  const std::vector<figure>& figures) {
  output_files::make_folder(folder);
  std::map<std::string, int> used;
  for (const figure& own : figures) {
    std::string name = own.name.substr(0, 100);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
    if (const int count = ++used[name]; count > 1) name += '.' + std::to_string(count);
    state.output_file(folder / (name + ".svg")) << own.svg();
  }
}

/// Writes the map with one level's estimates among each feature's properties. `areas` has each
/// feature's.
void write_joined(std::ostream& out, json_value map, const column& areas,
                  const estimates<double>& results, const std::string& level) {
  std::map<std::string, json_value> added;
  for (const estimate<double>& row : results.rows) {
    if (row.level != level) continue;
    json_value& own = added[row.area];
    for (const auto& [suffix, value] : {std::pair{"", std::optional{row.value}},
                                        {"_se", row.se},
                                        {"_cv", row.cv()},
                                        {"_lower", row.lower},
                                        {"_upper", row.upper}})
      own[row.indicator + suffix] = value ? json_value(*value) : json_value();
  }
  for (index_t row = 0; row < areas.size(); ++row) {
    if (const auto found = added.find(areas.label(row)); found != added.end())
      map["features"][row]["properties"].update(found->second);
  }
  out << map.dump(-1, ' ', false, json_value::error_handler_t::replace) << '\n';
}

/// The warnings, with the whole lists of the areas that either side lacks.
std::vector<std::string> notices_of(const workflow::result& matched, const session& state) {
  std::vector<std::string> notices;
  for (const finding& found : matched.findings) {
    if (found.level == severity::note) continue;
    const char* const list = found.code == "areas-not-on-map"          ? "undrawn"
                             : found.code == "areas-without-estimates" ? "unknown"
                                                                       : nullptr;
    const std::vector<std::string> areas =
        list == nullptr ? std::vector<std::string>{}
                        : matched.tables.at(list).read().labels("area").names();
    notices.push_back(list == nullptr ? state.spelt(found.message)
                                      : found.message.substr(0, found.message.find(':') + 2) +
                                            text::join(areas, areas.size()));
  }
  return notices;
}

/// Estimates with their changes and those changes' standard errors, as two further columns.
estimates<double> with_changes(const frame& table) {
  estimates<double> results = read_estimates(table);
  for (const char* const name : {"change", "change_se"}) {
    extra_column<double>& own = results.extras.emplace_back(extra_column<double>{name, {}});
    own.values.resize(table.rows());
    for (index_t row = 0; row < table.rows() && table.has(name); ++row)
      own.values[row] = table.at(name).number(row);
  }
  return results;
}

class report final : public command {
 public:
  [[nodiscard]] std::string name() const override { return "report"; }
  [[nodiscard]] std::string summary() const override {
    return "One HTML file with maps, plots and tables";
  }

  workflow::option_list options() override {
    workflow::option_list all = request_.options();
    all.insert(all.begin() + 1,
               {&out_, &fit_, &title_, &max_cv_, &figures_, &geojson_, &label_template_});
    all.insert(all.end(), {&files_.encoding, &files_.sheet, &quiet_});
    return all;
  }

  workflow::result run(session& state) override {
    if (*geojson_ && !request_.map.given())
      reject("{geojson} would be ignored without {map}; leave it out");
    request_.for_report = true;
    const workflow::result matched = state.run(request_);
    const auto table = [&](const char* name) {
      const auto found = matched.tables.find(name);
      return found == matched.tables.end() ? std::nullopt : std::optional{found->second.read()};
    };
    report_content content{.results = matched.estimates,
                           .highest_cv = *max_cv_,
                           .standard = *request_.above,
                           .notices = notices_of(matched, state)};
    if (const std::optional<frame> rows = table("labels")) content.say.translate(*rows);
    if (*label_template_) state.write_table("label_template", content.say.table());
    content.title = title_.optional().value_or(content.say("title"));
    if (const std::optional<frame> rows = table("direct")) content.direct = read_estimates(*rows);
    if (const std::optional<frame> rows = table("direct_all"))
      content.direct_all = read_estimates(*rows);
    if (const std::optional<frame> rows = table("periods")) content.periods = with_changes(*rows);
    if (const std::optional<frame> rows = table("chances")) {
      for (index_t row = 0; row < rows->rows(); ++row)
        content.chances[rows->at("area").label(row)] = rows->at("chance").number(row);
    }
    if (request_.map.given()) {
      const opened_file& file = state.opened("map");
      content.map.emplace(file.table.rows.name(), matched.table, *file.table.outlines);
      if (*geojson_)
        write_joined(state.output("geojson"), file.geojson(), matched.table.at("area"),
                     content.results, content.results.rows.at(0).level);
    }
    try {
      if (fit_.given()) add_fit(state.contents("fit"), content);
      write_report(state.output("out"), content);
      if (figures_.given()) save_figures(state, *figures_, report_figures(content));
    } catch (const json_value::exception& failure) {
      reject(*fit_, " is not a fit file (", failure.what(),
             "). Give what another command's {fit} wrote");
    }
    state.commit();
    return {};
  }

 private:
  void add_fit(const input& file, report_content& content) const {
    const json_value& fit = content.fit.emplace(read_json_file(file));
    if (fit.at("format") != 1)
      reject(*fit_, " has the format ", fit.at("format").dump(), ". Use a newer smallarea");
    for (const json_value& warning : fit.at("warnings"))
      content.notices.push_back(warning.get<std::string>());
  }

  workflow::map_request request_;
  workflow::output_setting out_{
      {.name = "out", .hint = "FILE", .help = "The HTML file to write", .required = true}};
  workflow::text_setting fit_{
      {"fit", "FILE", "The fit file, for coefficients and diagnostic plots"}};
  workflow::text_setting title_{{"title", "TEXT", "The heading"}, "Small area estimates"};
  workflow::number_setting max_cv_{
      {"max_cv", "X", "Flag estimates with a higher coefficient of variation"},
      number_rule::positive,
      0.3};
  workflow::text_setting figures_{{"figures", "DIR", "Also save each figure here, as SVG"}};
  workflow::output_setting geojson_{
      {"geojson", "FILE", "Write the map with the estimates joined on, for a GIS"}};
  workflow::output_setting label_template_{
      {"label_template", "FILE", "Write the page's words, as a table to translate"}};
  file_settings files_;
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

std::unique_ptr<command> report_command() { return std::make_unique<report>(); }

}  // namespace smallarea::cli
