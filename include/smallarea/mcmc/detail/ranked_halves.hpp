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

}  // namespace smallarea::detail
