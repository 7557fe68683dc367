#pragma once

#include <smallarea/census/detail/shared_normal.hpp>
#include <smallarea/unit_level/describe.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <std::floating_point Real>
normal_sets<Real> posterior_sets(const nested_error<Real>& model, const draws<Real>& sample,
                                 const std::vector<index_t>& chosen, std::uint64_t seed,
                                 stream_purpose purpose, bool census_has_clusters) {
  normal_sets<Real> sets{
      sample.values(chosen, Eigen::seqN(2, std::ssize(model.names()))).transpose(),
      sample.values(chosen, 1)};
  const nested_data<Real>& data = access::data(model);
  if (!data.clusters.empty() && !chosen.empty()) {
    const vector<Real> variances = sample.values(chosen, sample.values.cols() - 1);
    if (!census_has_clusters) sets.integrated_variance = variances;
    if (census_has_clusters) {
      require_memory(
          "the clusters' effects",
          4.0 * sizeof(Real) * static_cast<double>(data.clusters.groups() * variances.size()),
          "Ask for fewer draws");
      const two_fold_weights<Real> survey{data, beside_basis(data, data.response), data.error_scale,
                                          false};
      const matrix<Real> coefficients =
          basis_draws(model, matrix<Real>(sample.values(chosen, Eigen::indexing::all))).transpose();
      sets.clusters = {variances, data.cluster_codes,
                       matrix<Real>(data.clusters.groups(), variances.size()),
                       survey.cluster_residuals(coefficients)};
      for (index_t set = 0; set < variances.size(); ++set)
        sets.clusters.gamma.col(set) =
            survey.cluster_gamma(variances[set] / sets.unit_variance[set]);
    }
  }
  sets.effects = [&model, &sample, chosen, seed](const census_cell& cell) {
    const vector<Real> effects = effect_draws(model, sample, cell.area, seed);
    std::vector<normal_effect<Real>> laws;
    laws.reserve(chosen.size());
    for (const index_t draw : chosen) laws.push_back({effects[draw], 0});
    return laws;
  };
  sets.set_keys(seed, purpose);
  return sets;
}

template <std::floating_point Real>
census_results<drawn_estimates<Real>> predict_nested_draws(
    const posterior<nested_error_target<Real>>& sampled, const census_scan<Real>& scan,
    const prediction_options<Real>& what, const posterior_options& options) {
  const nested_error<Real>& model = sampled.target.model();
  census_prediction<Real> prediction{
      view_of(
          model, model.areas(), [&] { return describe(sampled); }, what.census_has_clusters),
      what, options.executor, options.progress};
  if (shares_effects(model.areas(), access::data(model).clusters, what)) {
    const spread_prior prior = [&](double log_spread) {
      return sampled.target.log_spread_prior(log_spread);
    };
    return as_posterior(predict_shared_normal<Real>(
                            model, {}, prediction, scan,
                            {sampled.draws.count(), options.seed, options.executor, {}, prior}),
                        sampled.draws.chains, options);
  }
  const auto sets = [&](index_t count, stream_purpose purpose) {
    return make_normal_model(
        model.transformation(),
        posterior_sets(model, sampled.draws, spaced_sets(sampled.draws.count(), count),
                       options.seed, purpose, what.census_has_clusters));
  };
  const auto all = sets(sampled.draws.count(), census_error_stream);
  return predict_draws<Real>(
      prediction, scan, {{all.get(), census_job<Real>::mode::draw}, averaging_job(*all)},
      *sets(what.pseudo_replicates, sample_stream), sampled.draws.chains, options);
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas. Each posterior draw draws the whole
/// census once, so the spread includes the households' own errors. With shared effects, the draws
/// are made afresh, in the same number and under the same prior.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<nested_error_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  return detail::predict_nested_draws(sampled, detail::scan_of<Real>(census), what, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
