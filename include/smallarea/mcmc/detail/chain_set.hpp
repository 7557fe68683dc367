#pragma once

#include <smallarea/core/detail/sample_statistics.hpp>

namespace smallarea::detail {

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
