#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

namespace smallarea {
namespace detail {

template <std::floating_point Real>
normal_sets<Real> posterior_sets(const nested_error<Real>& model, const draws<Real>& sample,
                                 const std::vector<index_t>& chosen, std::uint64_t seed,
                                 stream_purpose purpose) {
  normal_sets<Real> sets{
      sample.values(chosen, Eigen::seqN(2, std::ssize(model.names()))).transpose(),
      sample.values(chosen, 1)};
  sets.effects = [&model, &sample, chosen, seed](const std::string& area) {
    const vector<Real> effects = effect_draws(model, sample, area, seed);
    std::vector<effect_law<Real>> laws;
    laws.reserve(chosen.size());
    for (const index_t draw : chosen) laws.push_back({effects[draw], 0});
    return laws;
  };
  sets.set_keys(seed, purpose);
  return sets;
}

}  // namespace detail

/// The posterior of indicators in each of a census's areas. Each posterior draw draws the whole
/// census once, so the spread includes the households' own errors.
template <std::floating_point Real, census_source<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<nested_error_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  using mode = typename detail::census_job<Real>::mode;
  const nested_error<Real>& model = sampled.target.model();
  detail::census_prediction<Real> prediction{detail::view_of(model, model.areas()), what,
                                             options.executor, options.progress};
  const auto sets = [&](index_t count, detail::stream_purpose purpose) {
    return detail::posterior_sets(model, sampled.draws,
                                  detail::spaced_sets(sampled.draws.count(), count), options.seed,
                                  purpose);
  };
  detail::normal_model<Real> all{model.transformation(),
                                 sets(sampled.draws.count(), detail::census_error_stream)};
  detail::normal_model<Real> pseudo{model.transformation(),
                                    sets(what.pseudo_replicates, detail::sample_stream)};
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census),
                                     {{&all, mode::draw}, {&all, mode::expect, 0}}, pseudo,
                                     sampled.draws.chains, options);
}

}  // namespace smallarea
