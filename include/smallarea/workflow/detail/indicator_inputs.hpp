#pragma once

#include <smallarea/indicators/indicator.hpp>
#include <smallarea/workflow/detail/session.hpp>

// What a run is asked to report: indicators, at poverty lines and levels.
namespace smallarea::detail::steps {

inline std::vector<poverty_line> checked_lines(const lines_setting& lines) {
  for (const poverty_line& line : *lines) {
    const double* const value = std::get_if<double>(&line);
    const double* const first = std::get_if<double>(&lines->front());
    if (value != nullptr && !satisfies(*value, number_rule::positive))
      reject("{line} has ", in_quotes(number_label(*value)),
             "; expected a number above zero, without a thousands separator");
    // "3,500" and "6477,5" are far more likely to be one number than two lines.
    if (value != nullptr && first != nullptr && std::max(*value / *first, *first / *value) > 10)
      reject(as_given(lines),
             " gives lines that are over ten times apart. Write one number with a decimal point "
             "and no separator");
  }
  return *lines;
}

inline poverty_line single_line(const lines_setting& lines) {
  if (checked_lines(lines).size() > 1)
    reject("this command takes one {line}; run it once for each");
  return lines->empty() ? poverty_line{} : lines->front();
}

/// The columns among the lines.
inline std::vector<std::string> line_columns(const lines_setting& lines) {
  std::vector<std::string> names;
  for (const poverty_line& line : *lines) {
    if (const std::string* const name = std::get_if<std::string>(&line)) names.push_back(*name);
  }
  return names;
}

/// Each row's line. A missing one is `filler`.
inline per_row<double> line_in(const frame& rows, const poverty_line& line, double filler = 1) {
  if (const double* const number = std::get_if<double>(&line)) return *number;
  if (line.index() == 0) return {};
  const vector<double> values =
      rows.numbers_or_nan(std::get<std::string>(line), number_rule::positive);
  return values.array().isNaN().select(filler, values.array()).matrix().eval();
}

/// The indicators that are named, or else those that go with the line.
inline std::vector<indicator> chosen_indicators(const list_setting& names,
                                                const lines_setting& lines) {
  std::vector<indicator> asked;
  for (const std::string& name : *names) asked.push_back(indicator::named(name));
  if (!lines.given() && std::ranges::any_of(asked, &indicator::needs_line))
    reject(as_given(names), " needs a poverty line; add {line}");
  return resolve_indicators(asked, lines.given() ? 1 : 0);
}

inline bool has_overall(const list_setting& levels) {
  return std::ranges::count(*levels, "all") > 0;
}

/// The levels beside the area and the whole.
inline std::vector<std::string> further_levels(const list_setting& levels,
                                               const std::string& area) {
  std::vector<std::string> names;
  for (const std::string& name : *levels) {
    if (name != "all" && name != area && std::ranges::count(names, name) == 0)
      names.push_back(name);
  }
  return names;
}

}  // namespace smallarea::detail::steps
