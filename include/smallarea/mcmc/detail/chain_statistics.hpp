#pragma once

#include <smallarea/mcmc/detail/ranked_halves.hpp>

namespace smallarea::detail {

inline double plain_rhat(const chain_set& chains) {
  const auto n = static_cast<double>(chains.length);
  return sqrt(variance_of(chains.each(mean_of)) / mean_of(chains.each(variance_of)) + (n - 1) / n);
}

/// Geyer's initial monotone sequence. Lags are computed only as far as it goes.
inline double effective_size(const chain_set& chains) {
  const chain_set centred = chains.centred();
  const auto n = static_cast<double>(chains.length);
  const double variance = centred.autocovariance(0);
  const double within = variance * n / (n - 1);
  const double total = variance + variance_of(chains.each(mean_of));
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

inline double rank_rhat(const ranked_halves& ranked) {
  return std::max(plain_rhat(ranked.bulk), plain_rhat(ranked.folded));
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

}  // namespace smallarea::detail
