#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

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
  sets.effects = [&model, &sample, chosen, seed](const std::string& area) {
    const vector<Real> effects = effect_draws(model, sample, area, seed);
    std::vector<normal_effect<Real>> laws;
    laws.reserve(chosen.size());
    for (const index_t draw : chosen) laws.push_back({effects[draw], 0});
    return laws;
  };
  sets.set_keys(seed, purpose);
  return sets;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas. Each posterior draw draws the whole
/// census once, so the spread includes the households' own errors.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<nested_error_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  using mode = typename detail::census_job<Real>::mode;
  const nested_error<Real>& model = sampled.target.model();
  detail::census_prediction<Real> prediction{
      detail::view_of(model, model.areas(), what.census_has_clusters), what, options.executor,
      options.progress};
  const auto sets = [&](index_t count, detail::stream_purpose purpose) {
    return detail::posterior_sets(model, sampled.draws,
                                  detail::spaced_sets(sampled.draws.count(), count), options.seed,
                                  purpose, what.census_has_clusters);
  };
  const auto all = detail::make_normal_model(
      model.transformation(), sets(sampled.draws.count(), detail::census_error_stream));
  const auto pseudo = detail::make_normal_model(
      model.transformation(), sets(what.pseudo_replicates, detail::sample_stream));
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census),
                                     {{all.get(), mode::draw}, detail::averaging_job(*all)},
                                     *pseudo, sampled.draws.chains, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
