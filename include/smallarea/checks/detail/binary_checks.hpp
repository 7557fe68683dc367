#pragma once

#include <set>
#include <smallarea/checks/detail/residual_checks.hpp>
#include <smallarea/checks/detail/survey_gaps.hpp>

// What only a logistic fit's residuals can show.
namespace smallarea::detail {

/// The survey's rate against the model's, in each tenth of the households by their covariates'
/// odds.
inline std::optional<finding> check_curve(const fit_part& part, const psu_residuals& psus) {
  const binary_outcome& outcome = part.binary.value();
  std::vector<index_t> order = part.rows;
  std::ranges::stable_sort(order, {}, [&](index_t row) { return outcome.odds[row]; });
  std::array<gap_sums, 10> tenths;
  const double everyone = outcome.weights.sum();
  for (double before = 0, passed = 0, last = 0; const index_t row : order) {
    // Rows with the same odds stay together, whatever their order in the file.
    if (outcome.odds[row] > std::exchange(last, outcome.odds[row])) before = passed;
    passed += outcome.weights[row];
    tenths[std::min(static_cast<std::size_t>(10 * before / everyone), tenths.size() - 1)].add(
        part.areas.codes()[row], outcome.weights[row], outcome.shares[row],
        outcome.shares[row] - psus.residuals[row]);
  }
  constexpr double least_z = 4;
  constexpr double least_gap = 0.04;
  survey_gap worst;
  for (const gap_sums& tenth : tenths) {
    const survey_gap gap = tenth.gap();
    const double size = abs(gap.model - gap.survey);
    if (size > least_z * sqrt(gap.variance) && size > abs(worst.model - worst.survey)) worst = gap;
  }
  if (abs(worst.model - worst.survey) < least_gap) return std::nullopt;
  return finding{"chances-off-curve",
                 message("among households to which the model gives ", outcome.name,
                         " a chance of about ", format_number(worst.model, 2),
                         ", the survey's rate is ", format_number(worst.survey, 2),
                         ", which biases the areas that have many of them. Add squares, logs or "
                         "interactions to {formula}"),
                 {{"model", worst.model}, {"survey", worst.survey}}};
}

/// Counts that vary more than binomial ones do. Rows that are expected to hold few of either kind
/// say too little.
inline std::optional<finding> check_dispersion(const fit_part& part, const psu_residuals& psus,
                                               index_t coefficients, const survey_names& names) {
  constexpr double least_ratio = 1.5;
  constexpr double least_z = 5;
  const binary_outcome& outcome = part.binary.value();
  double squares = 0;
  double rows = 0;
  std::set<int> areas;
  for (const index_t row : part.rows) {
    const double p = outcome.shares[row] - psus.residuals[row];
    if (outcome.trials[row] * p * (1 - p) < 1) continue;
    squares += outcome.trials[row] * square(psus.residuals[row]) / (p * (1 - p));
    rows += 1;
    areas.insert(part.areas.codes()[row]);
  }
  const double freedom = rows - static_cast<double>(std::ssize(areas) + coefficients);
  const double ratio = squares / freedom;
  if (freedom < 10 || ratio < std::max(least_ratio, 1 + least_z * sqrt(2 / freedom)))
    return std::nullopt;
  return finding{
      "counts-overdispersed",
      message("the counts vary ", format_number(ratio, 2),
              " times as much as those of independent households would, so the intervals "
              "are too short. Give {cluster} the PSUs, or a column that numbers the rows"),
      {{"ratio", ratio}},
      {names.table, 0, names.trials}};
}

/// A file without a column of PSUs often still has their households, or a household's members, in
/// consecutive rows. Where the outcome seldom changes, it is the file that has been sorted by it.
template <double_precision Real>
std::optional<finding> check_runs(const fit_part& part, const residual_checks<Real>& checks,
                                  const survey_names& names) {
  constexpr index_t block_rows = 16;  // About a PSU.
  const binary_outcome& outcome = part.binary.value();
  std::vector<index_t> blocks;
  index_t changes = 0;
  for (const index_t row : part.rows) {
    blocks.push_back(row / block_rows);
    changes += row > 0 && outcome.shares[row] != outcome.shares[row - 1] ? 1 : 0;
  }
  const std::optional<double> effect =
      changes > 2 * part.areas.groups() ? checks.clustering(blocks) : std::nullopt;
  if (!effect) return std::nullopt;
  return finding{
      "clusters-ignored",
      message("consecutive rows of ", names.table, " are alike in ", outcome.name,
              ", with a design effect of at least ", format_number(*effect, 2),
              ". If they share a household or a PSU, the intervals are too short: give {cluster} a "
              "column of those"),
      {{"design_effect", *effect}},
      {names.table}};
}

}  // namespace smallarea::detail
