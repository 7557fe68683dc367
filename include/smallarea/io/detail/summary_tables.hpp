#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/io/detail/text_table.hpp>

namespace smallarea::detail {

/// What follows an '@' is the user's own name for an outcome or a line.
inline std::string spaced(std::string name) {
  std::replace(name.begin(), std::ranges::find(name, '@'), '_', ' ');
  return name;
}

inline text_table posterior_table(const std::vector<parameter_summary>& parameters) {
  text_table rows{{"", "Mean", "Std. dev.", "R-hat", "Bulk ESS"}};
  for (const parameter_summary& parameter : parameters) {
    rows.push_back({
        parameter.name,
        format_number(parameter.estimate),
    });
    if (!parameter.rhat) continue;
    rows.back().insert(
        rows.back().end(),
        {format_number(parameter.se.value_or(0), 4), format_number(*parameter.rhat, 4),
         format_number(std::round(parameter.ess.value_or(0)), 9)});
  }
  return rows;
}

inline text_table parameter_table(const std::vector<parameter_summary>& parameters) {
  if (parameters[0].rhat) return posterior_table(parameters);
  text_table rows{{"", "Estimate", "Std. error", "Std. dev."}};
  for (const parameter_summary& parameter : parameters) {
    rows.push_back({spaced(parameter.name), format_number(parameter.estimate),
                    parameter.se ? format_number(*parameter.se, 4) : "",
                    parameter.name.substr(0, parameter.name.find('@')).ends_with("variance")
                        ? format_number(std::sqrt(parameter.estimate), 4)
                        : ""});
  }
  return rows;
}

inline text_table coefficient_table(const std::vector<parameter_summary>& coefficients) {
  if (coefficients[0].rhat) return posterior_table(coefficients);
  text_table rows{{"", "Estimate", "Std. error", "z value", "Pr(>|z|)"}};
  for (const parameter_summary& coefficient : coefficients) {
    rows.push_back({coefficient.name, format_number(coefficient.estimate)});
    if (!coefficient.se) continue;
    const double z = coefficient.estimate / *coefficient.se;
    const double p = std::erfc(std::abs(z) / std::sqrt(2.0));
    rows.back().insert(rows.back().end(),
                       {format_number(*coefficient.se, 4), format_number(z, 3), format_p_value(p)});
  }
  return rows;
}

}  // namespace smallarea::detail
