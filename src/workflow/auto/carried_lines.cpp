#include <src/workflow/auto/auto_steps.hpp>

namespace smallarea::detail::steps {
namespace {

/// Null unless the line is the same wherever the key is.
std::optional<carried_lines> lines_by(const frame& survey, const std::string& key,
                                      const std::string& name, const vector<double>& lines) {
  key_set values;
  const std::vector<int> positions = values.add_rows(key_column(survey, key));
  std::vector<double> own;
  for (index_t row = 0; row < lines.size(); ++row) {
    if (positions[row] == std::ssize(own)) own.push_back(lines[row]);
    if (positions[row] < 0 || own[positions[row]] != lines[row]) return std::nullopt;
  }
  // A key that names nearly every household would seem to decide anything.
  if (4 * std::ssize(own) > lines.size()) return std::nullopt;
  return carried_lines{{"lines.csv", {{key, values.labels()}, {name, own}}}, key};
}

}  // namespace

std::optional<carried_lines> lines_for_census(const frame& survey, const frame& census,
                                              const std::string& name) {
  const vector<double> lines = survey.numbers(name, number_rule::positive);
  if (lines.minCoeff() == lines.maxCoeff()) return std::nullopt;
  std::vector<std::string> keys;
  for (const std::string& own : survey.columns()) {
    if (!own.empty() && census.has(own) && std::ranges::count(survey.columns(), own) == 1)
      keys.push_back(own);
  }
  for (std::size_t i = 0, singles = keys.size(); i < singles; ++i) {
    for (std::size_t j = i + 1; j < singles; ++j) {
      if ((keys[i] + keys[j]).find_first_of(":(") == std::string::npos)
        keys.push_back(keys[i] + ':' + keys[j]);
    }
  }
  // Nearly every key fails on a few rows from all over the survey.
  std::vector<index_t> few;
  for (index_t row = 0; row < survey.rows(); row += 1 + survey.rows() / 20'000) few.push_back(row);
  std::optional<carried_lines> best;
  for (const std::string& key : keys) {
    if (!lines_by(survey.select(few), key, name, lines(few))) continue;
    const std::optional<carried_lines> own = lines_by(survey, key, name, lines);
    if (own && (!best || own->table.rows() < best->table.rows())) best = own;
  }
  if (best) return best;
  reject(census.name(), " lacks the column ", in_quotes(name),
         ", and none of its columns tells which of the lines in ", survey.name(),
         " a household has. Add each household's line to the census, or a table of the lines with "
         "{join}");
}

carried_lines lines_for_survey(session& run, const frame& survey,
                               const std::vector<table_source>& census, const std::string& area,
                               const std::string& name) {
  const census_answers found =
      ask_census(census,
                 {.keys = {area},
                  .further = 1,
                  .values = [&](const frame& rows) -> matrix<double> {
                    return rows.numbers_or_nan(name, number_rule::positive);
                  }},
                 run.workers());
  const area_moments& lines = found.further[0];
  if (!(lines.variance.array() <= 1e-9 * lines.mean.array().square()).all())
    reject(survey.name(), " lacks the column ", in_quotes(name),
           ", and the line varies within the areas of ", census_name(census),
           ". Add each household's line to the survey, or a table of the lines with {join}");
  const vector<double> rounded = lines.mean.unaryExpr([](double line) { return as_written(line); });
  return {{"lines.csv", {{area, found.keys[0].labels()}, {name, rounded}}}, area};
}

}  // namespace smallarea::detail::steps
