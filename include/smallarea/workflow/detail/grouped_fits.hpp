#pragma once

#include <smallarea/core/fit_summary.hpp>

// Several fits in one summary.
namespace smallarea::detail::steps {

/// Adds a fit's figures to another's, with a tag after each name.
inline void append_fit(fit_summary& whole, fit_summary part, const std::string& tag) {
  for (parameter_summary& row : part.coefficients)
    whole.coefficients.emplace_back(std::move(row)).name += tag;
  for (parameter_summary& row : part.parameters)
    whole.parameters.emplace_back(std::move(row)).name += tag;
  for (residual_summary& row : part.residuals)
    whole.residuals.emplace_back(std::move(row)).name += tag;
  for (const auto& [name, value] : part.diagnostics)
    whole.diagnostics.emplace_back(name + tag, value);
  whole.converged = whole.converged && part.converged;
  whole.on_boundary = whole.on_boundary || part.on_boundary;
}

/// Adds the summary of one group's fit to that of them all.
inline void merge_summary(fit_summary& whole, fit_summary part, const std::string& label) {
  for (finding& found : part.findings) found.message.insert(0, "in the group " + label + ", ");
  warn_all(whole, part.findings);
  whole.model = part.model;
  whole.method = part.method;
  whole.settings = part.settings;
  append_fit(whole, std::move(part), '[' + label + ']');
}

}  // namespace smallarea::detail::steps
