#include <smallarea/frames/read_tables.hpp>
#include <src/app/disclosure.hpp>
#include <src/report/matched_content.hpp>

namespace smallarea::app {
namespace {

/// The warnings, with the whole lists of the areas that either side lacks.
std::vector<report_notice> notices_of(const workflow::result& matched, const session& state) {
  std::vector<report_notice> notices;
  for (const finding& found : matched.findings) {
    if (found.level == severity::note) continue;
    const char* const list = found.code == "areas-not-on-map"          ? "undrawn"
                             : found.code == "areas-without-estimates" ? "unknown"
                                                                       : nullptr;
    if (list == nullptr) {
      notices.push_back({found.code, state.spelt(found.message), found.place.column});
      continue;
    }
    const frame listed = matched.tables.at(list).read();
    const std::vector<std::string> areas = listed.labels("area").names();
    notices.push_back(
        {found.code, listed.name() + ": " + detail::join_quoted(areas, areas.size())});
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

}  // namespace

report_content content_from(const workflow::result& matched, const opened_file* map,
                            const session& state) {
  const auto table = [&](const char* name) {
    const auto found = matched.tables.find(name);
    return found == matched.tables.end() || !found->second.open()()
               ? std::nullopt
               : std::optional{found->second.read()};
  };
  report_content content{.results = matched.estimates,
                         .highest_cv = usual_highest_cv,
                         .standard = std::nan(""),
                         .notices = notices_of(state.publishable(matched), state)};
  if (const std::optional<frame> rows = table("labels")) content.say.translate(*rows);

  if (const std::optional<frame> rows = table("direct")) content.direct = read_estimates(*rows);
  if (const std::optional<frame> rows = table("direct_all"))
    content.direct_all = read_estimates(*rows);
  if (const std::optional<frame> rows = table("periods")) content.periods = with_changes(*rows);
  if (const std::optional<frame> rows = table("chances")) {
    for (index_t row = 0; row < rows->rows(); ++row)
      content.chances[rows->at("area").label(row)] = rows->at("chance").number(row);
  }
  for (const auto& [name, units] :
       {std::pair{"withheld", &content.withheld}, {"extrapolated", &content.extrapolated}}) {
    const frame rows = table(name).value_or(frame{});
    for (index_t row = 0; row < rows.rows(); ++row)
      units->emplace(rows.has("level") ? rows.at("level").label(row) : "area",
                     rows.at("area").label(row));
  }
  if (map != nullptr)
    content.map.emplace(map->table.rows.name(), matched.table, *map->table.outlines);
  content.levels = levels_of(content);
  content.title = usual_title(content);
  return content;
}

void add_fit(json_value fit, report_content& content) {
  // A fit file of 1.1 has its findings whole.
  const json_value findings = fit.value("findings", json_value::array());
  std::vector<std::string> paths;
  for (const json_value& own : findings)
    paths.push_back(own.value("/place/table"_json_pointer, ""));
  for (const json_value& warning : fit.at("warnings")) {
    finding found{"warning", warning.get<std::string>()};
    for (const json_value& own : findings) {
      if (own.at("message") != warning) continue;
      found.code = own.at("code").get<std::string>();
      found.place.column = own.value("/place/column"_json_pointer, "");
      if (own.contains("/figures/value"_json_pointer)) found.figures = {{"value", 0}};
    }
    found = publishable(std::move(found), paths);
    content.notices.push_back({found.code, found.message, found.place.column});
  }
  // Release 1.1 kept here what an area-level model's mean was of.
  if (const std::string response = fit.value("/settings/response"_json_pointer, "estimate");
      response != "estimate") {
    const bool rates = std::ranges::none_of(content.results.rows, [](const estimate<double>& row) {
      return std::abs(row.value - 0.5) >= 0.55;
    });
    indicator_facts facts = rates ? indicator_facts::of_rate("") : content.results.facts("mean");
    facts.title = response;
    content.results.described.try_emplace("mean", facts);
  }
  content.fit = std::move(fit);
}

}  // namespace smallarea::app
