#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/tables/detail/espree_estimator.hpp>
#include <smallarea/tables/drift.hpp>

namespace smallarea {

/// A pseudo-census as a table, with the dimension "poor", 0 or 1, after the area.
inline contingency_table to_contingency_table(pseudo_census counts) {
  std::vector<std::string> names = counts.columns;
  names.insert(names.begin() + 1, "poor");
  contingency_table table{names, std::ssize(counts.poor.at(0))};
  std::vector<std::string_view> labels(names.size());
  std::vector<double> values(table.replicates());
  for (std::size_t cell = 0; cell < counts.people.size(); ++cell) {
    for (std::size_t j = 0; j < counts.columns.size(); ++j)
      labels[j == 0 ? 0 : j + 1] = counts.labels[j][counts.codes[cell * counts.columns.size() + j]];
    for (const bool poor : {false, true}) {
      labels[1] = poor ? "1" : "0";
      for (std::size_t r = 0; r < values.size(); ++r) values[r] = counts.count(cell, poor, r);
      if (std::ranges::max(values) > 0) table.add(labels, values);
    }
    counts.poor[cell] = std::vector<float>{};  // So that the two forms are never both held whole.
  }
  return table;
}

/// Extended SPREE (Isidro, Haslett and Jones): updates a pseudo-census with a later survey. The
/// estimates come from the replicates' mean fitted to the survey's margins. Their variance adds
/// that of refits to the survey's replicates, or its linearisation, to that of refits of the
/// table's.
template <real_scalar Real, variance_method<Real> Method = linearisation>
requires(!std::same_as<Real, double>)
    basic_espree_results<Real> espree(const basic_contingency_table<Real>& pseudo_census,
                                      const std::type_identity_t<basic_espree_survey<Real>>& survey,
                                      const espree_options& options, const Method& variance = {}) {
  return detail::espree_estimator<Real>{pseudo_census, survey, options, {survey.design, variance}}
      .run();
}

/// The same for doubles, whose variance also has the drift that the survey shows in the areas.
template <variance_method<double> Method = linearisation>
espree_results espree(const contingency_table& pseudo_census, const espree_survey& survey,
                      const espree_options& options, const Method& variance = {}) {
  espree_results results =
      detail::espree_estimator<double>{pseudo_census, survey, options, {survey.design, variance}}
          .run();
  if (options.textbook) return results;
  const drift_assessment drift = assess_drift(results, pseudo_census, survey, options.report);
  for (const drift_estimate& found : drift.categories)
    results.fit.diagnostics.emplace_back("drift_variance_" + found.category, found.variance);
  if (!drift.categories.empty())
    return calibrated(std::move(results), drift, pseudo_census, options.report);
  results.findings.push_back(
      {.code = "drift-not-measured",
       .message = "The intervals assume that the areas have changed only as the margins did. To "
                  "measure any further change, the survey needs the outcome and the areas, and at "
                  "least 8 areas with two PSUs",
       .level = severity::note});
  return results;
}

}  // namespace smallarea
