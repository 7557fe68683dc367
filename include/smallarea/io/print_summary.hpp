#pragma once

#include <ostream>
#include <smallarea/core/fit_summary.hpp>

namespace smallarea::detail {

using text_table = std::vector<std::vector<std::string>>;

inline std::string format_p_value(double p) { return p < 2e-16 ? "<2e-16" : format_number(p, 2); }

/// Prints indented columns: the first aligned left, the rest right.
inline void print_table(std::ostream& out, const text_table& rows) {
  const auto width_of = [](const std::string& text) -> std::size_t {
    return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });  // UTF-8
  };
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width_of(row[j]));
  }
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::string padding(widths[j] - width_of(row[j]), ' ');
      line += "  " + (j == 0 ? row[j] + padding : padding + row[j]);
    }
    out << line.erase(line.find_last_not_of(' ') + 1) << '\n';
  }
}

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

namespace smallarea {

/// Prints a fit for people to read.
inline std::ostream& operator<<(std::ostream& out, const fit_summary& summary) {
  out << summary.model << " (" << summary.method;
  for (const auto& [name, value] : summary.settings) out << ", " << name << ' ' << value;
  out << ")\n";
  detail::text_table diagnostics;
  for (const auto& [name, value] : summary.diagnostics) {
    diagnostics.push_back(
        {detail::spaced(name), detail::format_number(value, value == std::floor(value) ? 15 : 7)});
  }
  detail::print_table(out, diagnostics);
  if (!summary.parameters.empty()) {
    out << "Parameters:\n";
    detail::print_table(out, detail::parameter_table(summary.parameters));
  }
  if (!summary.coefficients.empty()) {
    out << "Coefficients:\n";
    detail::print_table(out, detail::coefficient_table(summary.coefficients));
  }
  for (const finding& found : summary.findings) out << "Warning: " << found.message << '\n';
  return out;
}

}  // namespace smallarea
