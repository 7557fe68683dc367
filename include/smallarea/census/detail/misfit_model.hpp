#pragma once

#include <smallarea/census/detail/calibration_terms.hpp>
#include <smallarea/census/detail/census_areas.hpp>
#include <smallarea/unit_level/detail/shared_fit.hpp>

// How far areas' indicators are from what a model of welfare says, beyond what it allows for.
//
// An area's true value less its estimate is the mean over its households of t - E(t), where t is a
// household's term. The part of that which follows the mean residual e is the model's own error,
// and its draws have it. What is left, t - E(t) - slope * e, is the misfit. The survey measures it
// without bias, so it is predicted as any area's mean is: by a linear model with effects for areas,
// PSUs and regions.
namespace smallarea::detail {

/// For each of the census's areas, a step on an indicator's scale, and draws of it in the columns.
struct area_steps {
  vector<double> mean;
  matrix<double> draws;
  double variance = 0;  ///< Of the areas' own misfits.
  /// How the indicator follows an area's effect, on its scale.
  double slope = 1;
};

/// The survey's rows that measure one indicator's misfit.
struct misfit_rows {
  std::vector<index_t> area{};  ///< Among the census's.
  std::vector<int> psu{};       ///< Empty if each household is one.
  std::vector<double> weight{};
  std::vector<double> residual{};  ///< t - E(t).
  std::vector<double> slope{};     ///< Of E(t) in the area's effect.
  std::vector<double> error{};     ///< e, or 0 if the model's draws have no error for the area.
  std::vector<double> variance{};  ///< Of t, under the model.
  std::vector<double> error_variance{};
  /// For a quantile, t says who is below it. This is then its slope in the area's effect.
  std::vector<double> quantile_slope{};
};

struct misfit_plan {
  const census_areas& census;
  /// The further levels that are made of whole areas, with a label for each of the census's areas.
  std::vector<level> regions;
  double cluster_size;
  double size_spread;  ///< The size of the average person's household.
  double doubt;        ///< See doubt_of().
  index_t draws;
  std::uint64_t seed;
  executor workers;
};

/// The estimates on their scale, standardised. A model often errs one way in the poorest areas and
/// the other way in the richest.
inline area_block level_and_trend(const census_areas& census, const vector<double>& values,
                                  const indicator_scale& scale) {
  constexpr double least = 1e-4;
  using enum indicator_scale::link;
  std::vector<std::string_view> names;
  for (const census_area& area : census.areas) names.emplace_back(area.label);
  vector<double> linked = values;
  if (scale.kind != identity) linked = values.array().max(least * values.mean()).log();
  if (scale.kind == logit) linked.array() -= (1 - values.array()).max(least).log();
  linked.array() -= linked.mean();
  area_block block{"trend", names, matrix<double>::Ones(values.size(), 2)};
  block.values.col(1)(block.areas.codes()) = linked / (sqrt(linked.cwiseAbs2().mean()) + 0.01);
  return block;
}

/// `values` are the areas' estimates. It gives nothing if the survey is too small to tell.
template <double_precision Real>
std::optional<area_steps> predict_misfit(const misfit_rows& rows, const vector<Real>& values,
                                         const indicator_scale& scale, const misfit_plan& plan) {
  // The prior's scale if the model seems right and if it is clearly wrong, in standard deviations
  // of one household's misfit.
  constexpr std::array prior_scales{0.03, 0.15};
  // Of the usual variance, so that one household cannot decide where hardly any is poor.
  constexpr double least_variance = 0.02;
  constexpr double least_freedom = 10;
  const std::vector<census_area>& all = plan.census.areas;
  std::vector<std::string_view> names;
  for (const index_t d : rows.area) names.emplace_back(all[d].label);
  const labels areas = names;
  if (areas.groups() < 2) return std::nullopt;
  const vector<Real> weights = effective_weights<Real>(areas, to_vector<Real>(rows.weight));
  const vector<Real> mass = group_sums(areas, weights);
  const auto in_area = [&](const vector<Real>& terms) -> vector<Real> {
    return group_sums<Real>(areas, weights.cwiseProduct(terms))
        .cwiseQuotient(mass)
        .eval()(areas.codes());
  };
  const vector<Real> own_slope = to_vector<Real>(rows.slope);
  const vector<Real> slope = in_area(own_slope);
  const vector<Real> residual = to_vector<Real>(rows.residual);
  const vector<Real> term_variance = to_vector<Real>(rows.variance);
  // What a step on the indicator's scale is, in units of the terms.
  vector<Real> factor =
      values(rows.area).unaryExpr([&](Real value) { return scale.factor(value); });
  factor = factor.cwiseMax(1e-4 * factor.mean());
  if (!rows.quantile_slope.empty())
    factor.array() *=
        slope.array().min(0.05 * slope.mean()) / to_vector<Real>(rows.quantile_slope).array();
  vector<Real> variance =
      in_area(term_variance.array() + slope.array() * (slope - 2 * own_slope).array() *
                                          to_vector<Real>(rows.error_variance).array());
  // Where the terms are all but linear in e, as an untransformed mean's are, nothing is left.
  if (!(variance.sum() > 1e-3 * term_variance.sum())) return std::nullopt;
  const Real usual = median_of({variance.begin(), variance.end()});
  variance = variance
                 .cwiseMax(least_variance *
                           (scale.kind == indicator_scale::link::logit ? variance.mean() : usual))
                 .cwiseQuotient(factor.cwiseAbs2());
  const vector<Real> misfit =
      (residual - slope.cwiseProduct(to_vector<Real>(rows.error))).cwiseQuotient(factor);
  const vector<Real> precision = weights.cwiseQuotient(variance);
  if (!misfit.allFinite() || !precision.allFinite() || weights.sum() < least_freedom)
    return std::nullopt;

  std::vector<level> regions;
  for (const level& own : plan.regions) {
    const labels groups = labels_at(own.groups, rows.area);
    if (suits_effect(areas, groups)) regions.push_back({own.name, groups});
  }
  const auto layout = std::make_shared<const shared_layout>(
      areas, rows.psu.empty() ? labels{} : nest_labels(areas, rows.psu), regions,
      std::vector{level_and_trend(plan.census, values, scale)});
  census_clusters psus;
  for (const census_area& area : all) {
    if (!rows.psu.empty()) psus.counts[area.label] = area.households / plan.cluster_size;
  }
  const double spread = std::lerp(prior_scales[0], prior_scales[1], plan.doubt) *
                        sqrt(median_of({variance.begin(), variance.end()}));
  const spread_prior prior = half_t_prior(spread, plan.doubt);
  const variance_treatment treatment{true, spread, prior, prior};
  const shared_fit<Real> fitted{
      layout,          {*layout, matrix<Real>(misfit.size(), 0), misfit, precision, weights.sum()},
      treatment,       treatment.start(*layout),
      std::move(psus), plan.workers};

  // Real households vary more than the model's, which matters for the mean of a small area.
  const Real excess =
      plan.doubt * plan.size_spread *
      std::max(
          precision.dot((residual.cwiseAbs2() - term_variance).cwiseQuotient(factor.cwiseAbs2())),
          0.0) /
      precision.sum();
  const score_streams scores{stream_key(plan.seed, {fold_stream})};
  const shared_sets<Real> drawn = fitted.draws(plan.draws, scores, plan.workers);
  area_steps steps{vector<Real>(values.size()), matrix<Real>(plan.draws, values.size()),
                   fitted.mean().variances(0, 0),
                   weights.dot(slope.cwiseQuotient(factor)) / weights.sum()};
  plan.workers.for_each(values.size(), [&](index_t d) {
    census_cell cell{all[d].label};
    for (const level& own : plan.regions) cell.units[own.name] = own.groups[d];
    const cell_effects<Real> mean = fitted.effects(fitted.mean(), cell);
    const cell_effects<Real> some = fitted.effects(drawn, cell);
    steps.mean[d] = mean.own[0] + mean.shared[0];
    steps.draws.col(d) = some.own + some.shared;
    if (excess > 0)
      steps.draws.col(d) +=
          sqrt(excess / all[d].people) * scores(~hash_text(cell.area), plan.draws);
  });
  return steps;
}

}  // namespace smallarea::detail
