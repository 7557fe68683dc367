#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/detail/assessment.hpp>
#include <smallarea/workflow/detail/census_profile.hpp>

// Where a survey and a census cannot both be right.
namespace smallarea::detail::steps {

inline void check_sample_sizes(session& run, const smallarea::estimates<double>& table) {
  label_index areas;
  for (const estimate<double>& row : table.rows) {
    if (row.level == table.rows[0].level &&
        static_cast<double>(row.n.value_or(0)) > row.population.value_or(infinity<double>()))
      areas.add(row.area);
  }
  if (areas.size() == 0) return;
  run.tell({"sample-exceeds-population",
            "these areas have more households in the survey than in the census: " +
                join_quoted(areas.names()) +
                ". If the census lists only unsampled households, add {census_excludes_sample}; if "
                "its rows are cells, {count}",
            {{"count", areas.size()}}});
}

/// Each survey household's poverty line: its own, or its area's in the census if that has just one.
/// It warns if the two files disagree.
inline vector<double> survey_lines(session& run, const unit_survey& survey,
                                   const poverty_line& line,
                                   const std::map<std::string, std::array<double, 2>>& census) {
  const index_t rows = survey.rows.rows();
  if (const double* const number = std::get_if<double>(&line))
    return vector<double>::Constant(rows, *number);
  const std::string& name = std::get<std::string>(line);
  vector<double> own = vector<double>::Constant(rows, not_a_number<double>());
  if (survey.rows.has(name)) copy_numbers(survey.rows.at(name), own.data(), 1);
  const labels areas = survey.key(survey.names.area);
  std::vector<index_t> differing;
  for (index_t row = 0; row < rows; ++row) {
    const auto found = census.find(areas[row]);
    if (!(own[row] > 0)) own[row] = not_a_number<double>();
    if (found == census.end()) continue;
    const auto [low, high] = found->second;
    if (own[row] < 0.98 * low || own[row] > 1.02 * high) differing.push_back(row);
    if (std::isnan(own[row]) && low == high) own[row] = low;
  }
  if (5 * std::ssize(differing) > rows) {
    const index_t first = differing[0];
    const auto [low, high] = census.at(areas[first]);
    run.tell({"lines-differ",
              message("the poverty line ", in_quotes(name), " differs between the files for ",
                      counted(std::ssize(differing), "household"), ": in the area ",
                      in_quotes(areas[first]), " it is ", own[first], " in the survey and ", low,
                      low < high ? message(" to ", high) : "",
                      " in the census. The census's is used, so it must be in the units of the "
                      "survey's welfare; or give {line} a number"),
              {{"survey", own[first]}, {"census", low}},
              {survey.rows.name(), survey.rows.line(first), name}});
  }
  return own;
}

inline reported reported_by(session& run, const unit_survey& survey, const census_columns& columns,
                            const prediction_options<double>& prediction,
                            const census_profile& census) {
  reported what{prediction.indicators, {}, prediction.survey.levels, census.members};
  for (index_t l = 0; l < std::ssize(columns.lines); ++l) {
    const poverty_line& line = columns.lines[l];
    what.lines.push_back(survey_lines(run, survey, line, census.line_ranges.at(l)));
    for (const indicator& which : prediction.indicators) {
      if (l > 0 && which.needs_line())
        what.indicators.push_back(which.at_line(l, std::holds_alternative<double>(line)
                                                       ? format_number(std::get<double>(line), 15)
                                                       : std::get<std::string>(line)));
    }
  }
  return what;
}

}  // namespace smallarea::detail::steps
