#pragma once

#include <smallarea/mcmc/detail/chain_statistics.hpp>

// The diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each takes one
// variable's draws with a column for each chain, and gives NaN if they are constant, not finite, or
// fewer than six to a chain.
namespace smallarea {

/// The larger of the rank-normalised split R-hats of the draws and of their distance from the
/// median. It should be below 1.01.
template <real_matrix Chains>
double rhat(const Chains& chains) {
  return detail::diagnose(chains, [](const detail::chain_set& set) {
    return detail::rank_rhat(detail::ranked_halves{set});
  });
}

/// Split R-hat on the draws as they are.
template <real_matrix Chains>
double rhat_basic(const Chains& chains) {
  return detail::diagnose(
      chains, [](const detail::chain_set& set) { return detail::plain_rhat(set.split()); });
}

/// The effective number of draws for the centre of the distribution.
template <real_matrix Chains>
double ess_bulk(const Chains& chains) {
  return detail::diagnose(chains, [](const detail::chain_set& set) {
    return detail::effective_size(detail::ranked_halves{set}.bulk);
  });
}

/// The same for the 5% and 95% quantiles, whichever is smaller.
template <real_matrix Chains>
double ess_tail(const Chains& chains) {
  return detail::diagnose(chains, detail::tail_size);
}

template <real_matrix Chains>
double ess_mean(const Chains& chains) {
  return detail::diagnose(
      chains, [](const detail::chain_set& set) { return detail::effective_size(set.split()); });
}

/// The Monte Carlo standard error of the mean.
template <real_matrix Chains>
double mcse_mean(const Chains& chains) {
  return std::sqrt(
      detail::diagnose(
          chains, [](const detail::chain_set& set) { return detail::variance_of(set.values); }) /
      ess_mean(chains));
}

/// The autocorrelations within chains, from lag 0 up to `lags` or the chains' length.
template <real_matrix Chains>
std::vector<double> autocorrelation(const Chains& chains, index_t lags) {
  const detail::chain_set centred = detail::chain_set::of(chains).centred();
  std::vector<double> result;
  for (index_t lag = 0; lag <= std::min(lags, centred.length - 1); ++lag)
    result.push_back(centred.autocovariance(lag) / centred.autocovariance(0));
  return result;
}

}  // namespace smallarea
