#pragma once

#include <smallarea/workflow/detail/stored_levels.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::detail::steps {

/// The direct estimates of one indicator at one level, and the names of their columns.
struct direct_table {
  frame rows;
  std::string area;
  std::string level;
  std::string indicator;
  std::string se;
  std::string estimate{};               ///< If it is not the formula's left side.
  std::vector<std::string> reserved{};  ///< Columns that are no covariates.
  bool stored = false;                  ///< It is another command's table of estimates.
};

/// True of what the commands write, in the long form or the wide. A table that has the column of
/// areas itself is not that, whatever else it has.
inline bool is_stored_estimates(const frame& data, const std::string& area,
                                const std::string& left) {
  if (!data.has("level") || !data.has("area")) return false;
  if (has_key(data, area) && (!data.has(area) || data.position(area) != data.position("area")))
    return false;
  if (data.has("indicator") || data.has(left + "_cv")) return true;
  if (!is_complete(data.at("level")) || !is_complete(data.at("area"))) return false;
  const stored_levels levels{data};
  return levels.find(area) || (!data.has(area) && data.has(left + "_se"));
}

/// `described` are the areas that have covariates, if those are in a table of their own.
inline std::string chosen_level(session& run, const area_request& asked, const frame& data,
                                const std::optional<key_set>& described) {
  const stored_levels levels{data};
  if (asked.level.given()) return levels.named(*asked.level);
  if (const std::optional<std::string> same = levels.find(*asked.area)) return *same;
  const bool alone = std::ssize(levels.names()) - std::ranges::count(levels.names(), "all") == 1;
  if (!described && !(alone && loose_name(*asked.area) == "area")) levels.refuse();
  std::string level = described ? levels.closest_to(*described) : levels.finest();
  run.note("level-chosen", message("The direct estimates are those of the level ", in_quotes(level),
                                   ", which {level} can change"));
  return level;
}

/// A table of estimates has a row for each level, area and indicator. The indicator is the one that
/// is named, or the formula's left side.
inline direct_table narrow_estimates(session& run, const area_request& asked,
                                     const std::string& left,
                                     const std::optional<key_set>& described,
                                     const std::string& time) {
  const frame data =
      split_periods(run.tables().opened(asked.data).at(0).rows.read(), *asked.area, time, time);
  direct_table result{data, *asked.area, *asked.area, *asked.indicator, *asked.se};
  if (!is_stored_estimates(data, *asked.area, left)) {
    forbid({&asked.level}, "unless the data are a table of estimates");
    if (!asked.se.given() && data.has("level") && data.has(left + "_se")) result.se = left + "_se";
    result.rows = run.tables().joined(data);
    return result;
  }
  result.stored = true;
  result.level = chosen_level(run, asked, data, described);
  result.rows = rows_at(data, result.level);
  result.reserved = {"level", "area",  "indicator", "estimate",   "se",   "cv",
                     "lower", "upper", "n",         "population", "deff", "model_se"};
  if (data.has("indicator")) {
    const labels indicators = result.rows.labels("indicator");
    const bool named_by_formula = !data.has(left) && indicators.find(left);
    if (!asked.indicator.given())
      result.indicator = named_by_formula ? left : indicators.groups() == 1 ? indicators[0] : "";
    if (!indicators.find(result.indicator) || (named_by_formula && result.indicator != left)) {
      reject(data.name(), " has the indicators ", join_quoted(indicators.names()),
             ". Put one of them on the formula's left side, as in '", indicators[0], " ~ a + b'");
    }
    result.rows =
        rows_where(result.rows, [&](index_t row) { return indicators[row] == result.indicator; });
    if (named_by_formula) result.estimate = "estimate";
    if (!asked.se.given()) result.se = "se";
  } else {
    if (!asked.indicator.given()) result.indicator = left;
    if (!asked.se.given() && data.has(left + "_se")) result.se = left + "_se";
    for (const std::string& name : data.columns()) {
      if (!data.has(name + "_se")) continue;
      for (const char* const suffix : {"", "_se", "_cv", "_lower", "_upper", "_deff", "_model_se"})
        result.reserved.push_back(name + suffix);
    }
  }
  if (!data.has(result.area)) result.rows = result.rows.with(result.area, result.rows.at("area"));
  result.rows = run.tables().joined(result.rows);
  return result;
}

}  // namespace smallarea::detail::steps
