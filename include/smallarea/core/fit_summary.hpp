#pragma once

#include <optional>
#include <smallarea/core/matrix.hpp>
#include <string>
#include <utility>
#include <vector>

namespace smallarea {

/// One coefficient or variance parameter of a fit.
struct parameter_summary {
  std::string name;
  double estimate = 0;
  std::optional<double> se{};
};

/// What any fit has to report, in the one form that printers and writers take.
struct fit_summary {
  std::string model;   ///< Such as "Nested-error model".
  std::string method;  ///< Such as "reml".
  std::vector<parameter_summary> coefficients{};
  std::vector<parameter_summary> parameters{};
  std::vector<std::pair<std::string, double>> diagnostics{};
  bool converged = true;
  bool on_boundary = false;
  std::vector<std::string> warnings{};
};

namespace detail {

template <real_scalar Real>
std::vector<parameter_summary> summarise_coefficients(const std::vector<std::string>& names,
                                                      const vector<Real>& values,
                                                      const vector<Real>& standard_errors) {
  std::vector<parameter_summary> result;
  for (index j = 0; j < values.size(); ++j) {
    result.push_back(
        {names[j], static_cast<double>(values[j]), static_cast<double>(standard_errors[j])});
  }
  return result;
}

inline void note_outcome(fit_summary& summary, bool converged, bool on_boundary) {
  summary.converged = converged;
  summary.on_boundary = on_boundary;
  if (!converged) summary.warnings.emplace_back("the fit did not converge; do not use its results");
  if (on_boundary) {
    summary.warnings.emplace_back(
        "the area variance is estimated as 0, so the estimates rest on the covariates alone");
  }
}

}  // namespace detail
}  // namespace smallarea
