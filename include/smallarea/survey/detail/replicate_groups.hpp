#pragma once

#include <smallarea/core/random.hpp>
#include <smallarea/survey/detail/hadamard.hpp>
#include <smallarea/survey/replicate_weights.hpp>

namespace smallarea::detail {

/// The strata that have a variance to estimate.
template <real_scalar Real>
std::vector<sampling_group<Real>> varying_strata(const survey_design<Real>& design) {
  const design_structure<Real>& structure = access::data(design);
  structure.require_no_lonely(false);
  std::vector<sampling_group<Real>> result;
  for (const sampling_group<Real>& stratum : structure.strata) {
    if (stratum.lonely() && structure.rule != lonely_psu::certainty) {
      reject("the stratum ", in_quotes(stratum.name),
             " has one PSU, which replicate weights can "
             "only treat as a certainty ({lonely_psu = certainty})");
    }
    if (stratum.count > 1 && stratum.fraction < 1) result.push_back(stratum);
  }
  return result;
}

/// Replicate weights from a function that changes the factors of some PSUs from 1.
template <real_scalar Real>
replicate_weights<Real> reweight_psus(const survey_design<Real>& design, vector<Real> scale,
                                      bool centre_on_estimate,
                                      std::function<void(index_t, vector<Real>&)> set_factors) {
  return {std::move(scale),
          [design, set = std::move(set_factors)](index_t replicate) -> vector<Real> {
            vector<Real> factors = vector<Real>::Ones(design.psus());
            set(replicate, factors);
            vector<Real> weights = design.weights();
            const design_structure<Real>& structure = access::data(design);
            for (const index_t row : structure.order)
              weights[row] *= factors[structure.addresses[row].psu];
            return weights;
          },
          centre_on_estimate};
}

/// A random order of each stratum's PSUs.
template <real_scalar Real>
std::vector<std::vector<index_t>> shuffled_psus(const std::vector<sampling_group<Real>>& strata,
                                                std::uint64_t seed) {
  std::vector<std::vector<index_t>> orders;
  orders.reserve(strata.size());
  for (const sampling_group<Real>& stratum : strata) {
    orders.push_back(
        shuffled(stratum.count, random_stream{seed, {replicate_stream, hash_text(stratum.name)}}));
  }
  return orders;
}

}  // namespace smallarea::detail
