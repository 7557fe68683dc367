#pragma once

#include <algorithm>
#include <numeric>
#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/core/matrix.hpp>
#include <vector>

namespace smallarea::detail {

inline double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

inline double covariance_of(std::span<const double> a, std::span<const double> b) {
  const double mean_a = mean_of(a);
  const double mean_b = mean_of(b);
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - mean_a) * (b[i] - mean_b);
  return sum / (static_cast<double>(a.size()) - 1);
}

inline double variance_of(std::span<const double> values) { return covariance_of(values, values); }

/// R's default quantile.
inline double sorted_quantile(std::span<const double> sorted, double share) {
  const double position = share * (static_cast<double>(sorted.size()) - 1);
  const auto below = static_cast<std::size_t>(position);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (position - static_cast<double>(below)) * (sorted[above] - sorted[below]);
}

inline std::vector<double> sorted_copy(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  return sorted;
}

/// Ranks from 1, with ties given their average.
inline std::vector<double> ranks_of(std::span<const double> values) {
  std::vector<std::pair<double, std::size_t>> order;
  order.reserve(values.size());
  for (const double value : values) order.emplace_back(value, order.size());
  std::ranges::sort(order, {}, &std::pair<double, std::size_t>::first);
  std::vector<double> ranks(values.size());
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    for (end = first + 1; end < order.size() && order[end].first == order[first].first;) ++end;
    for (std::size_t i = first; i < end; ++i)
      ranks[order[i].second] = static_cast<double>(first + end + 1) / 2;
  }
  return ranks;
}

/// One variable's draws, chain after chain.
struct chain_set {
  std::vector<double> values;
  index_t length;

  template <real_matrix Chains>
  static chain_set of(const Chains& chains) {
    const matrix<double> plain = to_matrix<double>(chains);
    require_at_least("diagnostics", "number of draws", plain.size(), 1);
    return {{plain.data(), plain.data() + plain.size()}, plain.rows()};
  }

  [[nodiscard]] index_t count() const { return std::ssize(values) / length; }
  [[nodiscard]] std::span<const double> chain(index_t c) const {
    return std::span{values}.subspan(c * length, length);
  }

  /// Enough finite draws, and not all equal.
  [[nodiscard]] bool usable() const {
    return length >= 6 && std::ranges::all_of(values, is_finite<double>) &&
           std::ranges::any_of(values, [&](double value) { return value != values[0]; });
  }

  [[nodiscard]] std::vector<double> each(double (*statistic)(std::span<const double>)) const {
    std::vector<double> result;
    for (index_t c = 0; c < count(); ++c) result.push_back(statistic(chain(c)));
    return result;
  }

  /// Each chain as two; the middle draw of an odd length is dropped.
  [[nodiscard]] chain_set split() const {
    chain_set halves{{}, length / 2};
    for (index_t c = 0; c < count(); ++c) {
      for (const std::span<const double> half :
           {chain(c).first(length / 2), chain(c).last(length / 2)}) {
        halves.values.insert(halves.values.end(), half.begin(), half.end());
      }
    }
    return halves;
  }

  template <std::invocable<double> Function>
  [[nodiscard]] chain_set mapped(const Function& function) const {
    chain_set result = *this;
    for (double& value : result.values) value = function(value);
    return result;
  }

  [[nodiscard]] chain_set rank_normalised() const {
    const auto total = static_cast<double>(values.size());
    return chain_set{ranks_of(values), length}.mapped(
        [&](double rank) { return normal_quantile((rank - 0.375) / (total + 0.25)); });
  }

  [[nodiscard]] chain_set centred() const {
    chain_set result = *this;
    const std::vector<double> means = each(mean_of);
    for (index_t i = 0; i < std::ssize(values); ++i) result.values[i] -= means[i / length];
    return result;
  }

  /// Of centred chains: their mean autocovariance at a lag, with divisor n.
  [[nodiscard]] double autocovariance(index_t lag) const {
    double sum = 0;
    for (index_t c = 0; c < count(); ++c) {
      const Eigen::Map<const vector<double>> x{chain(c).data(), length};
      sum += x.head(length - lag).dot(x.tail(length - lag));
    }
    return sum / static_cast<double>(values.size());
  }
};

}  // namespace smallarea::detail
