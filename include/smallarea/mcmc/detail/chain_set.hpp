#pragma once

#include <algorithm>
#include <numeric>
#include <smallarea/core/detail/bucket_sort.hpp>
#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/core/matrix.hpp>
#include <vector>

namespace smallarea::detail {

inline double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

inline double covariance_of(std::span<const double> a, std::span<const double> b) {
  const double mean_a = mean_of(a);
  const double mean_b = a.data() == b.data() ? mean_a : mean_of(b);
  const double sum =
      std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0, std::plus{},
                            [&](double x, double y) { return (x - mean_a) * (y - mean_b); });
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
  return bucket_sorted(values, [&](std::size_t i) { return values[i]; });
}

struct placed_value {
  double value;
  std::size_t place;

  bool operator==(const placed_value& other) const { return value == other.value; }
  std::partial_ordering operator<=>(const placed_value& other) const {
    return value <=> other.value;
  }
};

inline std::vector<placed_value> order_of(std::span<const double> values) {
  return bucket_sorted(values, [&](std::size_t i) { return placed_value{values[i], i}; });
}

/// Calls visit(first, end) for each run of equal values.
template <std::invocable<std::size_t, std::size_t> Visit>
void for_each_tie(const std::vector<placed_value>& order, const Visit& visit) {
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    for (end = first + 1; end < order.size() && order[end] == order[first];) ++end;
    visit(first, end);
  }
}

/// Ranks from 1, with ties given their average.
inline std::vector<double> ranks_of(std::span<const double> values) {
  const std::vector<placed_value> order = order_of(values);
  std::vector<double> ranks(values.size());
  for_each_tie(order, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i)
      ranks[order[i].place] = static_cast<double>(first + end + 1) / 2;
  });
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
    halves.values.reserve(values.size());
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

  [[nodiscard]] chain_set centred() const {
    chain_set result = *this;
    const std::vector<double> means = each(mean_of);
    for (index_t c = 0; c < count(); ++c)
      Eigen::Map<vector<double>>{result.values.data() + c * length, length}.array() -= means[c];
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
