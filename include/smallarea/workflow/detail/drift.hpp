#pragma once

#include <smallarea/survey/direct.hpp>
#include <smallarea/tables/espree_options.hpp>
#include <smallarea/workflow/detail/calibration.hpp>
#include <smallarea/workflow/detail/session.hpp>

// Change in each area that no margin of ESPREE follows.
namespace smallarea::detail::steps {

struct drift_estimate {
  double variance = 0;
  double z = 0;
  double widening = 1;
  index_t areas = 0;
};

/// The mean square by which a category's shares differ from the later survey's own in the areas
/// that have two PSUs, less what their variances explain.
inline drift_estimate estimate_drift(const smallarea::estimates<double>& table,
                                     const std::string& category, const espree_survey& survey,
                                     const labels& areas, const labels& outcomes) {
  vector<double> belongs(areas.size());
  for (index_t row = 0; row < areas.size(); ++row) belongs[row] = outcomes[row] == category ? 1 : 0;
  // A stratum with one PSU may be allowed by replicates, and must not stop this check.
  const design_structure<double>& plan = access::data(survey.design);
  if (plan.rule == lonely_psu::fail &&
      std::ranges::any_of(plan.strata, &sampling_group<double>::lonely))
    return {};
  const smallarea::estimates<double> own = direct(survey.design, belongs, areas,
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
  for (const estimate<double>& row : own.rows) {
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
  if (found.variance <= 0 || noise == 0) return {.areas = found.areas};
  return {found.variance / static_cast<double>(found.areas), found.variance / sqrt(noise),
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

/// Adds the drift to the estimates if that is asked for, and else warns of it.
inline void check_drift(session& run, smallarea::estimates<double>& table,
                        const contingency_table& seed, const espree_survey& survey,
                        const share_options& report, bool calibrates) {
  const auto areas = std::ranges::find(survey.columns, report.area, &level::name);
  const auto outcomes = std::ranges::find(survey.columns, report.outcome, &level::name);
  std::map<std::string, indicator_misfit> misfits;
  drift_estimate worst;
  for (const std::string& category : seed.levels(seed.dimension(report.outcome))) {
    if (areas == survey.columns.end() || outcomes == survey.columns.end()) break;
    const drift_estimate own =
        estimate_drift(table, category, survey, areas->groups, outcomes->groups);
    if (own.areas < 8) continue;
    misfits.emplace(category, indicator_misfit{{misfit_scale::link::identity}, own.variance});
    if (calibrates)
      run.made.fit.value().diagnostics.emplace_back("drift_variance_" + category, own.variance);
    worst = own.z > worst.z ? own : worst;
  }
  if (!calibrates && worst.z > 1.9 && worst.widening > 1.12) {
    run.tell(
        {"areas-drift",
         message("the areas' shares differ from the survey's own by ",
                 format_number(100 * sqrt(worst.variance), 2),
                 " points more than their errors explain, so the standard errors should be about ",
                 format_number(worst.widening, 2), " times as large. Use {calibrate}"),
         {{"variance", worst.variance}, {"widening", worst.widening}, {"z", worst.z}}});
  }
  if (!calibrates) return;
  if (misfits.empty())
    run.tell({"not-calibrated",
              "{calibrate} leaves the model's own standard errors. It needs the survey to have the "
              "outcome and the areas, and at least 8 areas with two PSUs"});
  calibrate(table, nullptr, misfits, members_in(seed, report), 0);
  for (estimate<double>& row : table.rows) {
    if (row.lower && row.upper)
      std::tie(row.lower, row.upper) =
          std::pair{std::max(*row.lower, 0.0), std::min(*row.upper, 1.0)};
  }
}

}  // namespace smallarea::detail::steps
