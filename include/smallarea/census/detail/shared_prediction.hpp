#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/unit_level/detail/shared_models.hpp>

// A prediction from a model with shared effects, be it normal or logistic. Each replicate draws the
// variances, coefficients and effects given the survey, and then a census. Nothing is refitted.
namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Real>
std::vector<level> effect_groups_of(const labels& areas, const prediction_options<Real>& options) {
  if (options.effects.groups) return *options.effects.groups;
  std::vector<level> groups;
  for (const level& own : options.survey.levels) {
    if (!options.textbook && suits_effect(areas, own.groups)) groups.push_back(own);
  }
  return groups;
}

/// True if an area's effect is to take in the mean of its finitely many PSUs'.
template <real_scalar Real>
bool counts_psus(const labels& clusters, const prediction_options<Real>& options) {
  return !clusters.empty() && !options.census_has_clusters &&
         (!options.textbook || options.effects.cluster_size);
}

/// True if the model has more than the published one's effects.
template <real_scalar Real>
bool shares_effects(const labels& areas, const labels& clusters,
                    const prediction_options<Real>& options) {
  return !effect_groups_of(areas, options).empty() || options.effects.shrunk.values.size() > 0 ||
         options.effects.neighbours || counts_psus(clusters, options);
}

template <real_scalar Real>
std::map<std::string, double> count_households(const census_scan<Real>& scan) {
  std::map<std::string, double> households;
  std::ignore = scan(executor{}, [&](const census_block<Real>& block) {
    if (block.rows() == 0) return;
    const block_level& areas = block.levels[0];
    std::vector<double> counts(areas.labels.size());
    for (index_t row = 0; row < block.rows(); ++row)
      counts.at(areas.codes[row]) +=
          static_cast<double>(block.count.empty() ? 1 : block.count.at(row));
    for (std::size_t d = 0; d < counts.size(); ++d) households[areas.labels[d]] += counts[d];
  });
  return households;
}

template <real_scalar Real>
shared_plan plan_of(const labels& areas, const labels& clusters,
                    const prediction_options<Real>& options, const census_scan<Real>& scan,
                    const executor& workers) {
  const shared_effects<Real>& asked = options.effects;
  std::vector<area_block> blocks;
  if (asked.shrunk.values.size() > 0)
    blocks.push_back(
        shrunk_block(asked.shrunk.areas, asked.shrunk.values.template cast<double>(), areas));
  if (asked.neighbours) blocks.push_back(spatial_block(*asked.neighbours));
  census_clusters psus{!clusters.empty() && options.census_has_clusters};
  if (counts_psus(clusters, options)) {
    psus.counts = asked.households.empty() ? count_households(scan) : asked.households;
    const double size =
        asked.cluster_size.value_or(usual_cluster_size(areas, clusters, psus.counts));
    require("effects", "cluster_size", 0, size, number_rule::positive);
    for (auto& [area, count] : psus.counts) count /= size;
  }
  return {std::make_shared<const shared_layout>(areas, clusters, effect_groups_of(areas, options),
                                                std::move(blocks)),
          std::move(psus), !options.textbook, workers};
}

/// The census engine's models of one prediction.
template <real_scalar Real>
struct shared_jobs {
  welfare_model<Real>& drawn;
  welfare_model<Real>& mean;  ///< Its sets are at the posterior mean, with the effects' variance.
  welfare_model<Real>& pseudo;
  /// The estimate of an additive indicator is this weighted sum over the first of those sets.
  vector<double> weights = vector<double>::Ones(1);
  /// Moves the draws to have the estimate as their mean. That is for errors from a bootstrap
  /// kernel, whose bias the calibration measures too.
  bool centred = false;
  derived_rows<Real> derive{};
};

template <real_scalar Real>
drawn_map<Real> predict_shared(census_prediction<Real>& prediction, const census_scan<Real>& scan,
                               const shared_plan& plan, const shared_jobs<Real>& models,
                               std::uint64_t seed) {
  using mode = typename census_job<Real>::mode;
  const auto estimate_row = [&](estimate<Real>& row, const indicator& which,
                                const domain_values<Real>& value) {
    const index_t count = which.is_additive() ? models.weights.size() : models.mean.sets();
    wide<Real> sum = 0;
    for (index_t set = 0; set < count; ++set)
      sum += which.is_additive() ? wide<Real>(models.weights[set] * value[1][set])
                                 : wide<Real>(value[1][set] / wide<Real>(count));
    row.value = static_cast<Real>(sum);
  };
  drawn_map<Real> map = draw_map<Real>(prediction, scan,
                                       {{&models.drawn, mode::draw},
                                        {.model = &models.mean,
                                         .action = mode::expect,
                                         .rounds = prediction.options().simulations,
                                         .exact = true}},
                                       models.pseudo, estimate_row);
  const std::vector<value_range<double>>& ranges = prediction.areas().ranges;
  for (index_t i = 0; i < map.values.cols() && models.centred && map.values.rows() > 1; ++i) {
    const value_range<double>& range = ranges[i % std::ssize(ranges)];
    map.values.col(i) =
        (map.values.col(i).array() + Real(map.table.rows[i].value - map.values.col(i).mean()))
            .max(Real(range.low))
            .min(Real(range.high));
  }
  std::vector<std::string> unlike;
  for (const area_block& block : plan.layout->blocks) append(unlike, block.unlike);
  finish_map(map, prediction, seed, plan.workers, models.derive, std::move(unlike));
  return map;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
