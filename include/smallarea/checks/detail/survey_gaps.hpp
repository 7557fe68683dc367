#pragma once

#include <map>
#include <smallarea/results/estimates.hpp>
#include <smallarea/unit_level/detail/expected_terms.hpp>

// A model's figures against the survey's own.
namespace smallarea::detail {

struct survey_gap {
  double survey = 0;
  double model = 0;
  double variance = 0;  ///< Of their difference.
  std::string place{};  ///< Empty for the whole survey.

  /// It is beyond chance, and large enough to change what a reader concludes.
  [[nodiscard]] bool matters(const surveyed_indicator& which) const {
    // The least gap is a share of the survey's figure, for a rate within bounds. A level has many
    // units to try, so each must differ by more.
    constexpr double rate_share = 0.15;
    constexpr std::array rate_bounds{0.01, 0.025};
    constexpr double mean_share = 0.06;
    const double least_z = place.empty() ? 3.3 : 4;
    const double least_gap =
        (place.empty() ? 1 : 1.5) *
        (which.is_rate() ? std::clamp(rate_share * survey, rate_bounds[0], rate_bounds[1])
                         : mean_share * abs(survey));
    return abs(model - survey) > std::max(least_z * sqrt(variance), least_gap);
  }
};

/// Sums of households' gaps, whose variance is the larger of those by household and by group.
class gap_sums {
 public:
  void add(index_t group, double weight, double observed, double expected) {
    const double gap = weight * (observed - expected);
    std::array<double, 2>& sums = groups_[group];
    sums = {sums[0] + gap, sums[1] + weight};
    weight_ += weight;
    observed_ += weight * observed;
    expected_ += weight * expected;
    squares_ += gap * gap;
  }

  /// `more` is a further variance of the sum.
  [[nodiscard]] survey_gap gap(std::string place = {}, double more = 0) const {
    double between = 0;
    for (const auto& [group, sums] : groups_)
      between += square(sums[0] - sums[1] * (observed_ - expected_) / weight_);
    const auto count = static_cast<double>(groups_.size());
    // Few groups give a poor estimate of a variance, which the factor allows for.
    constexpr double least_groups = 5;
    const double variance = count < least_groups
                                ? infinity<double>()
                                : std::max(between * count / (count - 3), squares_) + more;
    return {observed_ / weight_, expected_ / weight_, variance / square(weight_), std::move(place)};
  }

 private:
  std::map<index_t, std::array<double, 2>> groups_;
  double weight_ = 0;
  double observed_ = 0;
  double expected_ = 0;
  double squares_ = 0;
};

/// The areas' estimates, averaged as the survey weights the areas, against the survey's figure.
inline survey_gap map_against_survey(const estimates<double>& table,
                                     const surveyed_indicator& which, const labels& areas,
                                     const std::vector<index_t>& rows,
                                     const vector<double>& welfare) {
  std::vector<double> values(areas.groups(), not_a_number<double>());
  for (const estimate<double>& row : table.rows) {
    if (row.level != table.rows[0].level) break;
    if (const std::optional<index_t> d =
            row.indicator == which.which.name() ? areas.find(row.area) : std::nullopt)
      values[*d] = row.value;
  }
  gap_sums sums;
  for (const index_t row : rows) {
    const int d = areas.codes()[row];
    if (!std::isnan(values[d]))
      sums.add(d, which.weight[row], which.term(row, welfare[row]), values[d]);
  }
  return sums.gap();
}

/// What the model expects of the survey's own households, against what they have, in each unit of
/// a level; or in all, if the level has no labels.
inline std::vector<survey_gap> fit_against_survey(const fit_part& part, const psu_residuals& psus,
                                                  const surveyed_indicator& which,
                                                  const std::vector<expected_term>& terms,
                                                  const vector<double>& welfare,
                                                  const level& grouping) {
  const index_t units = std::max<index_t>(grouping.groups.groups(), 1);
  std::vector<gap_sums> sums(units);
  std::vector<std::map<int, double>> slopes(units);
  for (index_t i = 0; i < std::ssize(terms); ++i) {
    const index_t row = part.rows[i];
    const int unit = grouping.groups.empty() ? 0 : grouping.groups.codes()[row];
    const int d = part.areas.codes()[i];
    sums[unit].add(part.clusters.empty() && units == 1 ? d : psus.psu(i), which.weight[row],
                   which.term(row, welfare[row]),
                   terms[i].mean(0, as_predicted(part, psus.effects[d]).variance));
    if (!part.conditional && units > 1) slopes[unit][d] += which.weight[row] * terms[i].slope;
  }
  std::vector<survey_gap> gaps;
  for (index_t unit = 0; unit < units; ++unit) {
    double effects = 0;
    for (const auto& [d, slope] : slopes[unit]) effects += slope * slope * part.area_variance;
    gaps.push_back(sums[unit].gap(
        grouping.groups.empty() ? ""
                                : grouping.name + ' ' + in_quotes(grouping.groups.names()[unit]),
        effects));
  }
  return gaps;
}

}  // namespace smallarea::detail
