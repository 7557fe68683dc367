#pragma once

#include <smallarea/census/detail/added_misfit.hpp>
#include <smallarea/tables/espree_options.hpp>

// Change in each area that no margin of ESPREE follows.
namespace smallarea {

/// By how much one category's shares have changed in the areas, beyond what the margins follow.
struct drift_estimate {
  std::string category{};
  double variance = 0;
  double z = 0;         ///< Tests that there is no drift.
  double widening = 1;  ///< The factor by which it would raise a typical standard error.
  index_t areas = 0;    ///< Those with two PSUs.
};

struct drift_assessment {
  /// Those that can be estimated, which takes the areas and the outcome in the survey.
  std::vector<drift_estimate> categories;
  std::vector<finding> findings;
};

namespace detail {

/// The mean square by which a category's shares differ from the later survey's own in the areas
/// that have two PSUs, less what their variances explain.
template <double_precision Real>
drift_estimate estimate_drift(const estimates<Real>& table, const std::string& category,
                              const espree_survey& survey, const labels& areas,
                              const labels& outcomes) {
  vector<Real> belongs(areas.size());
  for (index_t row = 0; row < areas.size(); ++row) belongs[row] = outcomes[row] == category ? 1 : 0;
  // A stratum with one PSU may be allowed by replicates, and must not stop this check.
  const design_structure<double>& plan = access::data(survey.design);
  if (plan.rule == lonely_psu::fail &&
      std::ranges::any_of(plan.strata, &sampling_group<double>::lonely))
    return {};
  const estimates<Real> surveyed = direct(survey.design, belongs, areas,
                                          {.size = survey.size,
                                           .subset = survey.subset,
                                           .executor = thread_executor{1},
                                           .interval = direct_interval::normal});
  std::map<std::string, const estimate<double>*> updated;
  for (const estimate<double>& row : table.rows) {
    if (row.level == table.rows[0].level && row.indicator == category && row.se)
      updated[row.area] = &row;
  }
  const std::vector<std::vector<index_t>> members = areas.members();
  drift_estimate found;
  double noise = 0;
  double model = 0;
  for (const estimate<double>& row : surveyed.rows) {
    const index_t freedom =
        size_of(survey.design, members[areas.find(row.area).value()], survey.size).freedom;
    if (!updated.contains(row.area) || !row.se || freedom == 0) continue;
    const estimate<double>& other = *updated.at(row.area);
    const double variance = square(*row.se) + square(*other.se);
    found.variance += square(row.value - other.value) - variance;
    // The variance of a square less a variance's estimate, where that estimate's own square is too
    // large.
    noise +=
        2 * square(variance) * static_cast<double>(freedom + 1) / static_cast<double>(freedom + 2);
    model += square(*other.se);
    ++found.areas;
  }
  if (found.variance <= 0 || noise == 0) return {.category = category, .areas = found.areas};
  return {category, found.variance / static_cast<double>(found.areas), found.variance / sqrt(noise),
          sqrt(1 + found.variance / model), found.areas};
}

inline level_members members_in(const contingency_table& seed, const share_options& report) {
  level_members members;
  const index_t area = seed.dimension(report.area);
  for (const std::string& name : report.levels) {
    const index_t level = seed.dimension(name);
    for (index_t cell = 0; cell < seed.cells(); ++cell)
      members[name][seed.label(cell, level)][seed.label(cell, area)] += seed.count(cell);
  }
  return members;
}

}  // namespace detail

/// `results` are those of espree(seed, survey, options), and `report` is options.report.
template <double_precision Real>
drift_assessment assess_drift(const estimates<Real>& results, const contingency_table& seed,
                              const espree_survey& survey, const share_options& report) {
  constexpr double least_z = 1.9;
  constexpr double least_widening = 1.12;
  const auto areas = std::ranges::find(survey.columns, report.area, &level::name);
  const auto outcomes = std::ranges::find(survey.columns, report.outcome, &level::name);
  drift_assessment found;
  if (areas == survey.columns.end() || outcomes == survey.columns.end()) return found;
  drift_estimate worst;
  for (const std::string& category : seed.levels(seed.dimension(report.outcome))) {
    drift_estimate drift =
        detail::estimate_drift(results, category, survey, areas->groups, outcomes->groups);
    if (drift.areas < detail::least_misfit_areas) continue;

    found.categories.push_back(drift);
    if (drift.z > worst.z) worst = drift;
  }
  if (!(worst.z > least_z && worst.widening > least_widening)) return found;
  found.findings.push_back(
      {"areas-drift",
       detail::message(
           "the areas' shares differ from the survey's own by ",
           detail::format_number(100 * std::sqrt(worst.variance), 2),
           " points more than their errors explain, so the standard errors should be about ",
           detail::format_number(worst.widening, 2), " times as large. Use {calibrate}"),
       {{"variance", worst.variance}, {"widening", worst.widening}, {"z", worst.z}}});
  return found;
}

/// Adds that drift to the standard errors and intervals, and keeps the model's own in `model_se`.
template <std::derived_from<estimates<double>> Table>
Table calibrated(Table results, const drift_assessment& drift, const contingency_table& seed,
                 const share_options& report) {
  if (detail::is_calibrated(results)) return results;
  std::map<std::string, detail::indicator_misfit> misfits;
  for (const drift_estimate& found : drift.categories)
    misfits.emplace(found.category, detail::indicator_misfit{{detail::misfit_scale::link::identity},
                                                             found.variance});
  if (misfits.empty())
    results.findings.insert(
        results.findings.begin(),
        {"not-calibrated",
         "{calibrate} leaves the model's own standard errors. It needs the survey to have the "
         "outcome and the areas, and at least 8 areas with two PSUs"});
  detail::add_misfit(results, nullptr, misfits, detail::members_in(seed, report), 0);
  for (estimate<double>& row : results.rows) {
    if (row.lower) row.lower = std::max(*row.lower, 0.0);
    if (row.upper) row.upper = std::min(*row.upper, 1.0);
  }
  return results;
}

}  // namespace smallarea
