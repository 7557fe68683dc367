#pragma once

#include <smallarea/mcmc/detail/chain_set.hpp>

namespace smallarea::detail {

/// The normal scores of the ranks of a number of draws. Variables of the same length share them.
class rank_scores {
 public:
  explicit rank_scores(index_t count) : scores_(count) {
    for (index_t i = 0; i < count; ++i) scores_[i] = at(static_cast<double>(i + 1));
  }

  /// Of values that are in order, with their places. Ties have the score of their average rank.
  [[nodiscard]] std::vector<double> of(const std::vector<placed_value>& order) const {
    std::vector<double> result(order.size());
    for_each_tie(order, [&](std::size_t first, std::size_t end) {
      const double score = (end - first) % 2 == 1 ? scores_[(first + end) / 2]
                                                  : at(static_cast<double>(first + end + 1) / 2);
      for (std::size_t i = first; i < end; ++i) result[order[i].place] = score;
    });
    return result;
  }

 private:
  [[nodiscard]] double at(double rank) const {
    return normal_quantile((rank - 0.375) / (static_cast<double>(scores_.size()) + 0.25));
  }

  std::vector<double> scores_;
};

/// One variable's split chains as normal scores, and the same for their distances from the median.
/// One sort serves both.
struct ranked_halves {
  explicit ranked_halves(const chain_set& chains)
      : ranked_halves{chains, scores_for(chains.count(), chains.length)} {}

  ranked_halves(const chain_set& chains, const rank_scores& scores) {
    const std::vector<placed_value> order = order_of(chains.split().values);
    const std::size_t count = order.size();
    bulk = {scores.of(order), chains.length / 2};
    const double median =
        count < chains.values.size()
            ? sorted_quantile(sorted_copy(chains.values), 0.5)
            : sorted_quantile(std::array{order[count / 2 - 1].value, order[count / 2].value}, 0.5);
    // The furthest of those that are left is at one end or the other.
    std::vector<placed_value> distances(count);
    for (std::size_t low = 0, end = count; low < end;) {
      const std::size_t below = median - order[low].value > order[end - 1].value - median ? 1 : 0;
      const placed_value& furthest = order[below * low + (1 - below) * (end - 1)];
      distances[end - low - 1] = {abs(furthest.value - median), furthest.place};
      low += below;
      end -= 1 - below;
    }
    folded = {scores.of(distances), chains.length / 2};
  }

  static rank_scores scores_for(index_t chains, index_t length) {
    return rank_scores{chains * (length / 2) * 2};
  }

  chain_set bulk{};
  chain_set folded{};
};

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
