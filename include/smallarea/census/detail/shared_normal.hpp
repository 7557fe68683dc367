#pragma once

#include <smallarea/census/detail/mixture_model.hpp>
#include <smallarea/census/detail/shared_prediction.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// An estimate's simulations are shared among this many copies of its set, to fill the lanes.
inline constexpr index_t point_copies = 8;

/// The law of a nested-error model's errors.
template <real_scalar Real>
struct normal_errors {
  error_source<Real> unit{};
  error_source<Real> cluster{};
  /// For a robust fit, the normal laws whose mixture follows its residuals.
  std::vector<normal_component> mixture{};

  [[nodiscard]] std::unique_ptr<welfare_model<Real>> model(const transformation<Real>& scale,
                                                           normal_sets<Real> sets) const {
    if (mixture.empty()) return std::make_unique<normal_model<Real>>(scale, std::move(sets));
    sets.errors = unit;
    return std::make_unique<mixture_model<Real>>(scale, sets, mixture);
  }
};

/// The census engine's sets, which refer to the arguments. There are `copies` of each of `own`.
template <real_scalar Real>
normal_sets<Real> engine_sets(const nested_data<Real>& data,
                              const nested_parameters<Real>& households,
                              const shared_model<wide<Real>>& model,
                              const shared_sets<wide<Real>>& own, index_t copies) {
  const auto repeated = [&](const matrix<wide<Real>>& values) -> matrix<Real> {
    return values.template cast<Real>().replicate(1, copies);
  };
  const matrix<Real> variances = repeated(own.variances);
  const index_t count = variances.cols();
  normal_sets<Real> sets{repeated(model.coefficients(own)),
                         variances.bottomRows(1).transpose() * Real(model.variance_factor)};
  // The tables of expectations need a bound, which no area comes near.
  if (!own.scores)
    sets.largest_effect_variance =
        2 * variances.topRows(variances.rows() - 1).colwise().sum().transpose();
  if (households.alpha) sets.alpha.assign(count, households.alpha->curve);
  if (!data.clusters.empty()) {
    sets.clusters = {variances.row(1).transpose(), data.cluster_codes, repeated(own.cluster_gamma),
                     repeated(own.cluster_residuals)};
    if (!model.fit.psus().linked) sets.integrate_clusters_out();
  }
  sets.effects = [&model, &own, count,
                  most = sets.largest_effect_variance](const census_cell& cell) {
    const cell_effects<wide<Real>> found = model.fit.effects(own, cell);
    std::vector<normal_effect<Real>> laws;
    laws.reserve(count);
    for (index_t set = 0; set < count; ++set)
      laws.push_back({Real(found.own[set % own.size()]),
                      own.scores ? Real(0) : std::min(Real(found.variance), most[set]),
                      Real(found.shared[set % own.size()])});
    return laws;
  };
  return sets;
}

/// How many draws to make, and from what.
template <real_scalar Real>
struct normal_replicates {
  index_t count;
  std::uint64_t seed;
  executor workers;
  normal_errors<Real> errors{};
  spread_prior own_prior{};
};

/// `households` gives any alpha model and robust fit.
template <real_scalar Real>
drawn_map<Real> predict_shared_normal(const nested_error<Real>& model,
                                      const nested_parameters<Real>& households,
                                      census_prediction<Real>& prediction,
                                      const census_scan<Real>& scan,
                                      const normal_replicates<Real>& replicates) {
  using Sets = shared_sets<wide<Real>>;
  const nested_data<Real>& data = access::data(model);
  const normal_errors<Real>& errors = replicates.errors;
  const shared_plan plan =
      plan_of(model.areas(), data.clusters, prediction.options(), scan, replicates.workers);
  const shared_model<wide<Real>> shared =
      share_normal(data, households, plan, replicates.own_prior);
  const auto draw = [&](index_t count, stream_purpose purpose) {
    return shared.fit.draws(count, {stream_key(replicates.seed, {area_effect_stream, purpose})},
                            plan.workers);
  };
  const auto engine_model = [&](const Sets& own, index_t copies, stream_purpose purpose) {
    normal_sets<Real> sets = engine_sets(data, households, shared, own, copies);
    sets.set_keys(replicates.seed, purpose);
    if (purpose == census_error_stream) {
      sets.errors = errors.unit;
      sets.clusters.errors = errors.cluster;
    }
    return errors.model(data.scale, std::move(sets));
  };
  const Sets drawn = draw(replicates.count, census_error_stream);
  const Sets pseudo = draw(prediction.options().pseudo_replicates, sample_stream);
  drawn_map<Real> map = predict_shared<Real>(
      prediction, scan, plan,
      {.drawn = *engine_model(drawn, 1, census_error_stream),
       .mean = *engine_model(shared.fit.mean(), prediction.simulates() ? point_copies : 1,
                             parameter_stream),
       .pseudo = *engine_model(pseudo, 1, sample_stream),
       .centred = prediction.calibrates() && errors.mixture.empty() && !errors.unit.normal()},
      replicates.seed);
  map.table.shared_fits = {shared.summary(model.names())};
  return map;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
