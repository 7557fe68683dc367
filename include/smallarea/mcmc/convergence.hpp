#pragma once

#include <smallarea/mcmc/detail/chain_set.hpp>

// The diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each takes one
// variable's draws with a column for each chain, and gives NaN if they are constant, not finite, or
// fewer than six to a chain.
namespace smallarea {
namespace detail {

inline double plain_rhat(const chain_set& chains) {
  const auto n = static_cast<double>(chains.length);
  return sqrt(variance_of(chains.each(mean_of)) / mean_of(chains.each(variance_of)) + (n - 1) / n);
}

/// Geyer's initial monotone sequence. Lags are computed only as far as it goes.
inline double effective_size(const chain_set& chains) {
  const chain_set centred = chains.centred();
  const auto n = static_cast<double>(chains.length);
  const double within = centred.autocovariance(0) * n / (n - 1);
  const double total = centred.autocovariance(0) + variance_of(chains.each(mean_of));
  if (!(total > 0)) return not_a_number<double>();
  const auto correlation = [&](index_t lag) {
    return 1 - (within - centred.autocovariance(lag)) / total;
  };
  double even = 1;
  double pair = 1 + correlation(1);
  double least = pair;
  double sum = 0;
  for (index_t lag = 2; lag - 2 < chains.length - 5 && pair > 0; lag += 2) {
    least = std::min(least, pair);
    sum += least;
    even = correlation(lag);
    pair = even + correlation(lag + 1);
  }
  const auto draws = static_cast<double>(chains.values.size());
  return draws / std::max(2 * sum - 1 + (even > 0 || pair >= 0 ? even : 0), 1 / std::log10(draws));
}

inline double rank_rhat(const chain_set& chains, const chain_set& normalised_halves) {
  const double median = sorted_quantile(sorted_copy(chains.values), 0.5);
  const chain_set folded = chains.mapped([&](double value) { return abs(value - median); });
  return std::max(plain_rhat(normalised_halves), plain_rhat(folded.split().rank_normalised()));
}

inline double tail_size(const chain_set& chains) {
  const std::vector<double> sorted = sorted_copy(chains.values);
  const auto size_at = [&](double share) {
    const double cut = sorted_quantile(sorted, share);
    return effective_size(
        chains.mapped([&](double value) { return value <= cut ? 1.0 : 0.0; }).split());
  };
  return std::min(size_at(0.05), size_at(0.95));
}

template <real_matrix Chains, std::invocable<const chain_set&> Statistic>
double diagnose(const Chains& chains, const Statistic& statistic) {
  const chain_set set = chain_set::of(chains);
  return set.usable() ? statistic(set) : not_a_number<double>();
}

}  // namespace detail

/// The larger of the rank-normalised split R-hats of the draws and of their distance from the
/// median. It should be below 1.01.
template <real_matrix Chains>
double rhat(const Chains& chains) {
  return detail::diagnose(chains, [](const detail::chain_set& set) {
    return detail::rank_rhat(set, set.split().rank_normalised());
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
    return detail::effective_size(set.split().rank_normalised());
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
