#pragma once

#include <smallarea/census/level_members.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/unit_level/detail/expected_terms.hpp>

// Adds the misfit that a survey shows to a table of estimates.
namespace smallarea::detail {

/// With fewer areas of two PSUs, the misfit cannot be estimated.
inline constexpr index_t least_misfit_areas = 8;

struct indicator_misfit {
  misfit_scale scale;
  double variance;        ///< Of each area's own.
  double bias = 0;        ///< What all the areas share, which no level averages away.
  double per_person = 0;  ///< An area has this over its population besides.

  [[nodiscard]] double of_area(const estimate<double>& row) const {
    return variance + (row.population.value_or(0) > 0 ? per_person / *row.population : 0);
  }
};

template <double_precision Real>
bool is_calibrated(const estimates<Real>& table) {
  return std::ranges::count(table.extras, "model_se", &extra_column<Real>::name) > 0;
}

/// The variance to add to each row, on its indicator's scale. Areas' misfits are independent.
inline std::vector<double> added_variances(const estimates<double>& table,
                                           const std::map<std::string, indicator_misfit>& misfits,
                                           const level_members& members) {
  std::map<std::string, std::map<std::string, double>> variances;
  std::map<std::string, double> everyone;
  std::vector<double> added;
  for (const estimate<double>& row : table.rows) {
    const auto misfit = misfits.find(row.indicator);
    const bool is_area = row.level == table.rows[0].level;
    added.push_back(misfit == misfits.end() ? 0 : misfit->second.of_area(row));
    if (is_area && misfit != misfits.end()) {
      variances[row.indicator][row.area] = added.back() * misfit->second.scale.factor(row.value);
      everyone[row.area] = row.population.value_or(0);
    }
    if (is_area || misfit == misfits.end()) continue;
    if (row.level != "all" && !members.contains(row.level))
      reject("calibrated: the level ", in_quotes(row.level),
             " needs its members; set the option members to members_of(census)");
    double people = 0;
    double sum = 0;
    for (const auto& [area, share] :
         members.contains(row.level) ? members.at(row.level).at(row.area) : everyone) {
      people += share;
      sum += share * share * variances[row.indicator][area];
    }
    const double factor = misfit->second.scale.factor(row.value);
    added.back() = factor > 0 ? sum / (people * people * factor) + square(misfit->second.bias) : 0;
  }
  return added;
}

/// An interval's end, on the side `sign`, with a variance added. On the survey's side of a biased
/// map the bias is a shift, and not noise that could as well go the other way.
inline double widened_end(double value, double end, double sign, double added,
                          const indicator_misfit& misfit) {
  const auto with = [&](double variance) {
    const double moved = misfit.scale.moved(value, sign * normal_95 * sqrt(variance));
    return value + sign * std::hypot(end - value, moved - value);
  };
  const double plain = with(added);
  if (!(sign * misfit.bias < 0 && misfit.scale.holds(plain))) return plain;
  const double shifted =
      misfit.scale.moved(with(std::max(added - square(misfit.bias), 0.0)), -misfit.bias);
  return sign * std::max(sign * plain, sign * shifted);
}

/// Widens the standard errors, the intervals and any draws, and keeps the model's own in
/// `model_se`.
inline void add_misfit(estimates<double>& table, draws<double>* drawn,
                       const std::map<std::string, indicator_misfit>& misfits,
                       const level_members& members, std::uint64_t seed) {
  const std::vector<double> added = added_variances(table, misfits, members);
  extra_column<double> model_se{"model_se", {}};
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    estimate<double>& row = table.rows[i];
    model_se.values.push_back(row.se);
    if (!(added[i] > 0) || !row.lower || !row.upper) continue;
    const indicator_misfit& misfit = misfits.at(row.indicator);
    const misfit_scale& scale = misfit.scale;
    const value_range<double> range = row.value > 1 ? value_range<double>{}
                                      : scale.kind == misfit_scale::link::logit
                                          ? value_range<double>{0, 1}
                                          : range_of<double>(table.facts(row.indicator));

    if (row.se) row.se = sqrt(square(*row.se) + added[i] * scale.factor(row.value));
    row.lower = range.clamp(widened_end(row.value, *row.lower, -1, added[i], misfit));
    row.upper = range.clamp(widened_end(row.value, *row.upper, 1, added[i], misfit));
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

}  // namespace smallarea::detail
