#pragma once

#include <smallarea/io/detail/summary_tables.hpp>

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
  for (const std::string& warning : summary.warnings) out << "Warning: " << warning << '\n';
  return out;
}

}  // namespace smallarea
