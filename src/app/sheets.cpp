#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/frames/result_frames.hpp>
#include <src/app/auto_files.hpp>

namespace smallarea::app {
namespace {

/// A row for each area, with the map's names if it is the level that is drawn.
frame level_sheet(const estimates<double>& all, const std::string& level,
                  const report_content& content) {
  estimates<double> own;
  std::ranges::copy_if(all.rows, std::back_inserter(own.rows),
                       [&](const estimate<double>& row) { return row.level == level; });
  for (estimate<double>& row : own.rows) {
    if (!content.withheld.contains({level, row.area})) continue;
    row.value = std::nan("");
    row.se = row.lower = row.upper = std::nullopt;
  }
  const frame wide = to_wide_frame(own);
  std::vector<named_column> columns{{"area", wide.at("area")}};
  const bool drawn = content.map && level == content.results.rows[0].level;
  for (const auto& [heading, property] :
       {std::pair{"name", &area_map::place::name}, {"region", &area_map::place::region}}) {
    std::vector<std::string> values(wide.rows());
    for (index_t row = 0; row < wide.rows() && drawn; ++row) {
      if (const index_t shape = content.map->find(wide.at("area").label(row)); shape >= 0)
        values[row] = content.map->places()[shape].*property;
    }
    if (!std::ranges::all_of(values, &std::string::empty)) columns.push_back({heading, values});
  }
  for (index_t j = 2; j < std::ssize(wide.columns()); ++j)
    columns.push_back({wide.columns()[j], wide.at(j)});
  return {level, std::move(columns)};
}

/// One of the further tables, without what could disclose a household.
frame publishable_sheet(const frame& table, const report_content& content) {
  if (table.has("other_n"))
    return detail::rows_where(table, [&](index_t row) {
      return table.at("other_n").number(row) >= content.min_sample &&
             !content.withheld.contains(
                 {table.at("level").label(row), table.at("area").label(row)});
    });
  // The reason for which a candidate failed may quote a household's welfare.
  std::vector<std::string> outcomes;
  for (index_t row = 0; row < table.rows(); ++row) {
    const std::string outcome = table.at("outcome").label(row);
    outcomes.push_back(outcome.substr(0, outcome.find(':')));
  }
  return table.with("outcome", outcomes);
}

frame model_sheet(const fit_summary& fit) {
  std::vector<std::string> parts;
  std::vector<std::string> names;
  std::vector<double> values;
  std::vector<double> errors;
  const auto add = [&](const char* part, const parameter_summary& own) {
    parts.emplace_back(part);
    names.push_back(own.name);
    values.push_back(own.estimate);
    errors.push_back(own.se.value_or(std::nan("")));
  };
  for (const parameter_summary& own : fit.coefficients) add("coefficient", own);
  for (const parameter_summary& own : fit.parameters) add("parameter", own);
  for (const auto& [name, value] : fit.diagnostics) add("diagnostic", {name, value});
  return {"model", {{"part", parts}, {"name", names}, {"estimate", values}, {"se", errors}}};
}

frame notes_sheet(const workflow::result& made, const report_content& content) {
  std::vector<std::string> topics{"Title", "Made by", "Method", "Formula"};
  std::vector<std::string> notes{
      content.title, "smallarea " SMALLAREA_VERSION_STRING ", with the command auto",
      message(
          "A model of the survey's households predicts ",
          made.tables.contains("cells") ? "each area from its covariates" : "those of the census",
          ", with an effect for each area: the empirical best predictor of ",
          models_welfare(made) ? "Molina and Rao (2010)." : "a logistic mixed model."),
      made.formula};
  const auto add = [&](std::string topic, std::string note) {
    topics.push_back(std::move(topic));
    notes.push_back(std::move(note));
  };
  for (const json_value& paragraph : content.fit.value().at("account")) {
    const auto text = paragraph.get<std::string>();
    add(text.substr(0, text.find(". ")), text.substr(text.find(". ") + 2));
  }
  for (const indicator_view& view : indicator_views(content))
    add(view.name, view.subject + (view.share ? ", as a fraction." : "."));
  add("n, population",
      "The survey's households, and the census's households or, if they have sizes, people.");
  add("_se, _cv",
      message("The standard error, and that over the estimate. Above ", content.highest_cv,
              " an estimate is unreliable, unless it is a rate whose interval is at most 10 points "
              "wide."));
  add("_lower, _upper", "The ends of the 95% interval.");
  if (made.tables.contains("covariates"))
    add("covariates", "Each candidate in both files, over the areas that the survey reaches.");
  if (made.tables.contains("candidates") && !models_welfare(made))
    add("candidates",
        "Each model's root mean squared difference from the direct estimates of areas that it was "
        "not fitted to. z is how much better it is than the chosen one, in standard errors.");
  if (models_welfare(made))
    add("candidates",
        "Each model's error on households that it was not fitted to, where 1 is no better than a "
        "constant. z is how much better it is than the chosen model of welfare, in standard "
        "errors.");
  add("against direct",
      "The survey's own estimates, as 'other'. z is the difference over its standard error.");
  add("Confidentiality",
      message("A direct figure that rests on fewer than ", content.min_sample,
              " households is left out, and so is the estimate of a smaller unit of the census."));
  for (const report_notice& notice : content.notices)
    add("Warning", notice.message.substr(0, 30'000));
  return {"notes", {{"topic", topics}, {"note", notes}}};
}

}  // namespace

std::vector<named_sheet> sheets_of(const workflow::result& made, const report_content& content) {
  key_set levels;
  for (const estimate<double>& row : made.estimates.rows) levels.add(row.level);
  std::vector<named_sheet> sheets;
  for (const std::string& level : levels.labels())
    sheets.push_back({level, level_sheet(made.estimates, level, content)});
  sheets.push_back({"model", model_sheet(made.fit.value())});
  for (const auto& [name, table] : {std::pair{"covariates", "covariates"},
                                    {"candidates", "candidates"},
                                    {"against direct", "comparison"}}) {
    if (const auto found = made.tables.find(table);
        found != made.tables.end() && found->second.open()())
      sheets.push_back({name, publishable_sheet(found->second.read(), content)});
  }
  sheets.push_back({"notes", notes_sheet(made, content)});
  return sheets;
}

}  // namespace smallarea::app
