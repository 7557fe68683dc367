#pragma once

#include <smallarea/workflow/detail/residual_checks.hpp>
#include <smallarea/workflow/detail/survey_comparison.hpp>

// What only a logistic fit's residuals can show.
namespace smallarea::detail::steps {

/// The survey's rate against the model's, in each tenth of the households by their covariates'
/// odds.
inline std::optional<finding> check_curve(const survey_law& law, const law_psus& psus) {
  const binary_law& own = law.binary.value();
  std::vector<index_t> order = law.rows;
  std::ranges::stable_sort(order, {}, [&](index_t row) { return own.odds[row]; });
  std::array<gap_sums, 10> tenths;
  const double everyone = own.masses.sum();
  for (double before = 0, passed = 0, last = 0; const index_t row : order) {
    // Rows with the same odds stay together, whatever their order in the file.
    if (own.odds[row] > std::exchange(last, own.odds[row])) before = passed;
    passed += own.masses[row];
    tenths[std::min(static_cast<std::size_t>(10 * before / everyone), tenths.size() - 1)].add(
        law.areas.codes()[row], own.masses[row], own.shares[row],
        own.shares[row] - psus.residuals[row]);
  }
  survey_gap worst;
  for (const gap_sums& tenth : tenths) {
    const survey_gap gap = tenth.gap();
    const double size = abs(gap.model - gap.survey);
    if (size > 4 * sqrt(gap.variance) && size > abs(worst.model - worst.survey)) worst = gap;
  }
  if (abs(worst.model - worst.survey) < 0.04) return std::nullopt;
  return finding{"chances-off-curve",
                 message("among households to which the model gives ", own.name,
                         " a chance of about ", format_number(worst.model, 2),
                         ", the survey's rate is ", format_number(worst.survey, 2),
                         ", which biases the areas that have many of them. Add squares, logs or "
                         "interactions to {formula}"),
                 {{"model", worst.model}, {"survey", worst.survey}}};
}

/// Counts that vary more than binomial ones do. Rows that are expected to hold few of either kind
/// say too little.
inline std::optional<finding> check_dispersion(const survey_law& law, const law_psus& psus,
                                               const unit_survey& survey) {
  const binary_law& own = law.binary.value();
  double squares = 0;
  double rows = 0;
  std::set<int> areas;
  for (const index_t row : law.rows) {
    const double p = own.shares[row] - psus.residuals[row];
    if (own.trials[row] * p * (1 - p) < 1) continue;
    squares += own.trials[row] * square(psus.residuals[row]) / (p * (1 - p));
    rows += 1;
    areas.insert(law.areas.codes()[row]);
  }
  const double freedom = rows - static_cast<double>(areas.size() + survey.columns.columns());
  const double ratio = squares / freedom;
  if (freedom < 10 || ratio < std::max(1.5, 1 + 5 * sqrt(2 / freedom))) return std::nullopt;
  return finding{
      "counts-overdispersed",
      message("the counts vary ", format_number(ratio, 2),
              " times as much as those of independent households would, so the intervals "
              "are too short. Give {cluster} the PSUs, or a column that numbers the rows"),
      {{"ratio", ratio}},
      {survey.rows.name(), 0, survey.names.trials}};
}

/// A file without a column of PSUs often still has their households, or a household's members, in
/// consecutive rows. Where the outcome seldom changes, it is the file that has been sorted by it.
inline std::optional<finding> check_runs(const survey_law& law, const residual_checks& checks,
                                         const unit_survey& survey) {
  const binary_law& own = law.binary.value();
  std::vector<index_t> blocks;
  index_t changes = 0;
  for (const index_t row : law.rows) {
    blocks.push_back(row / 16);
    changes += row > 0 && own.shares[row] != own.shares[row - 1] ? 1 : 0;
  }
  const std::optional<double> effect =
      changes > 2 * law.areas.groups() ? checks.clustering(blocks) : std::nullopt;
  if (!effect) return std::nullopt;
  return finding{
      "clusters-ignored",
      message("consecutive rows of ", survey.rows.name(), " are alike in ", own.name,
              ", with a design effect of at least ", format_number(*effect, 2),
              ". If they share a household or a PSU, the intervals are too short: give {cluster} a "
              "column of those"),
      {{"design_effect", *effect}},
      {survey.rows.name()}};
}

}  // namespace smallarea::detail::steps
