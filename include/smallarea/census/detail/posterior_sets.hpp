#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
