#pragma once

#include <smallarea/census/detail/posterior_sets.hpp>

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
  detail::normal_model<Real> all{model.transformation(),
                                 sets(sampled.draws.count(), detail::census_error_stream)};
  detail::normal_model<Real> pseudo{model.transformation(),
                                    sets(what.pseudo_replicates, detail::sample_stream)};
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census),
                                     {{&all, mode::draw}, detail::averaging_job(all)}, pseudo,
                                     sampled.draws.chains, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
