#pragma once

#include <map>
#include <smallarea/mcmc/draws.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/workflow/detail/misfit.hpp>

// Adds the misfit that a survey shows to a table of estimates.
namespace smallarea::detail::steps {

/// By further level and then by unit, the people that each area has in it.
using level_members = std::map<std::string, std::map<std::string, std::map<std::string, double>>>;

struct indicator_misfit {
  misfit_scale scale;
  double variance;    ///< Of each area's own.
  double common = 0;  ///< The square of what all the areas share, which no level averages away.
};

/// The variance to add to each row, on its indicator's scale. Areas' misfits are independent.
inline std::vector<double> added_variances(const smallarea::estimates<double>& table,
                                           const std::map<std::string, indicator_misfit>& misfits,
                                           const level_members& members) {
  std::map<std::string, std::map<std::string, double>> values;
  std::map<std::string, double> everyone;
  std::vector<double> added;
  for (const estimate<double>& row : table.rows) {
    const auto misfit = misfits.find(row.indicator);
    const bool is_area = row.level == table.rows[0].level;
    added.push_back(misfit == misfits.end() ? 0 : misfit->second.variance);
    if (is_area) {
      values[row.indicator][row.area] = row.value;
      everyone[row.area] = row.population.value_or(0);
    }
    if (is_area || misfit == misfits.end()) continue;
    double people = 0;
    double sum = 0;
    for (const auto& [area, own] :
         members.contains(row.level) ? members.at(row.level).at(row.area) : everyone) {
      people += own;
      sum += own * own * misfit->second.scale.factor(values[row.indicator][area]);
    }
    const double factor = misfit->second.scale.factor(row.value);
    added.back() = factor > 0 ? misfit->second.variance * sum / (people * people * factor) +
                                    misfit->second.common
                              : 0;
  }
  return added;
}

/// Widens the standard errors, the intervals and any draws, and keeps the model's own in
/// `model_se`.
inline void calibrate(smallarea::estimates<double>& table, draws<double>* drawn,
                      const std::map<std::string, indicator_misfit>& misfits,
                      const level_members& members, std::uint64_t seed) {
  const std::vector<double> added = added_variances(table, misfits, members);
  extra_column<double> model_se{"model_se", {}};
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    estimate<double>& row = table.rows[i];
    model_se.values.push_back(row.se);
    if (!(added[i] > 0) || !row.lower || !row.upper) continue;
    const misfit_scale& scale = misfits.at(row.indicator).scale;
    const value_range<double> range =
        row.value > 1 ? value_range<double>{} : range_named<double>(row.indicator);
    const double reach = normal_95 * sqrt(added[i]);
    if (row.se) row.se = sqrt(square(*row.se) + added[i] * scale.factor(row.value));
    row.lower = range.clamp(
        row.value - std::hypot(row.value - *row.lower, row.value - scale.moved(row.value, -reach)));
    row.upper = range.clamp(
        row.value + std::hypot(*row.upper - row.value, scale.moved(row.value, reach) - row.value));
    if (drawn == nullptr || drawn->count() == 0) continue;
    const vector<double> noise =
        label_normals<double>(seed, fold_stream, row.level + '\n' + row.area, drawn->count());
    for (index_t r = 0; r < drawn->count(); ++r) {
      double& value = drawn->values(r, static_cast<index_t>(i));
      // For a mean, high is rich; so the draws of all of an area's indicators move together.
      value = range.clamp(value + (row.indicator == "mean" ? -1 : 1) *
                                      sqrt(added[i] * scale.factor(row.value)) * noise[r]);
    }
  }
  table.extras.push_back(std::move(model_se));
}

}  // namespace smallarea::detail::steps
