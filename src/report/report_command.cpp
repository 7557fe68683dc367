#include <smallarea/workflow/map.hpp>
#include <src/report/matched_content.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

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

class report final : public command {
 public:
  using command::command;

  workflow::option_list options() override {
    workflow::option_list all = request_.options();
    all.insert(all.begin() + 1,
               {&out_, &fit_, &title_, &max_cv_, &figures_, &geojson_, &label_template_});
    all.push_back(&quiet_);
    return all;
  }

  workflow::result run(session& state) override {
    if (*geojson_ && !request_.map.given())
      reject("{geojson} would be ignored without {map}; leave it out");
    request_.for_report = true;
    const std::optional<json_value> fit =
        fit_.given() ? std::optional{read_fit(state.contents("fit"))} : std::nullopt;
    request_.modelled = fit && fit->at("command") != "direct";
    const workflow::result matched = state.run(request_);
    const opened_file* const map = request_.map.given() ? &state.opened("map") : nullptr;
    report_content content = content_from(matched, map, state);
    content.title = title_.optional().value_or(content.title);
    content.highest_cv = *max_cv_;
    content.min_sample = *request_.min_sample;
    content.standard = *request_.above;
    if (*label_template_) state.write_table("label_template", content.say.table());
    if (map != nullptr && *geojson_)
      write_joined(state.output("geojson"), map->geojson(), matched.table.at("area"),
                   content.results, content.results.rows.at(0).level);
    try {
      if (fit) add_fit(*fit, content);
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
  [[nodiscard]] json_value read_fit(const input& file) const {
    json_value fit = read_json_file(recoded(file, ""), "Save it as UTF-8");
    if (!fit.contains("format") || (fit.at("format") == 1 && !fit.contains("command")))
      reject(*fit_, " is not a fit file. Give what another command's {fit} wrote");
    if (fit.at("format") != 1)
      reject(*fit_, " has the format ", fit.at("format").dump(), ". Use a newer smallarea");
    return fit;
  }

  workflow::map_request request_;
  workflow::output_setting out_{
      {.name = "out", .hint = "FILE", .help = "The HTML file to write", .required = true}};
  workflow::text_setting fit_{
      {"fit", "FILE", "The fit file, for coefficients and diagnostic plots"}};
  workflow::text_setting title_ = title_setting();
  workflow::number_setting max_cv_{
      {"max_cv", "X", "Flag estimates with a higher coefficient of variation"},
      number_rule::positive,
      usual_highest_cv};
  workflow::text_setting figures_ = figures_setting();
  workflow::output_setting geojson_{
      {"geojson", "FILE", "Write the map with the estimates joined on, for a GIS"}};
  workflow::output_setting label_template_{
      {"label_template", "FILE", "Write the page's words, as a table to translate"}};

  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

std::unique_ptr<command> report_command(const command_entry& entry) {
  return std::make_unique<report>(entry);
}

}  // namespace smallarea::app
