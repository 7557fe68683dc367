#pragma once

#include <numbers>
#include <smallarea/core/matrix.hpp>

namespace smallarea::detail {

inline double normal_probability(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// The distribution of an error with mean 0 and variance 1, as its quantiles at a grid of normal
/// scores.
class error_distribution {
 public:
  static constexpr int nodes = 19;
  static constexpr double step = 0.5;
  static constexpr double score(int k) { return step * (k - (nodes - 1) / 2.0); }

  /// The normal distribution.
  error_distribution() {
    for (int k = 0; k < nodes; ++k) values_[k] = score(k);
  }

  explicit error_distribution(const std::function<double(double share)>& quantile)
      : normal_{false} {
    for (int k = 0; k < nodes; ++k)
      values_[k] = std::max(quantile(normal_probability(score(k))),
                            k > 0 ? values_[k - 1] + 1e-9 : -infinity<double>());
  }

  /// That of some residuals.
  static error_distribution of(vector<double> residuals) {
    residuals.array() -= residuals.mean();
    residuals /= sqrt(residuals.cwiseAbs2().mean());
    std::sort(residuals.begin(), residuals.end());
    return error_distribution{[&](double share) {
      return residuals[static_cast<index_t>(share * static_cast<double>(residuals.size()))];
    }};
  }

  [[nodiscard]] double value(int k) const { return values_[k]; }
  /// The weights of the trapezium rule over the scores.
  static double weight(int k) {
    static const std::array<double, nodes> all = [] {
      std::array<double, nodes> own{};
      for (int j = 0; j < nodes; ++j)
        own[j] = step * exp(-(square(score(j)) + log_two_pi<double>()) / 2);
      return own;
    }();
    return all[k];
  }

  /// The normal score that has the same share below it. Past the grid it keeps the normal's slope.
  [[nodiscard]] double score_of(double error) const {
    if (normal_) return error;
    const int k = static_cast<int>(std::ranges::upper_bound(values_, error) - values_.begin());
    if (k == 0 || k == nodes)
      return k == 0 ? score(0) + error - values_[0] : score(nodes - 1) + error - values_.back();
    return score(k - 1) + step * (error - values_[k - 1]) / (values_[k] - values_[k - 1]);
  }

 private:
  std::array<double, nodes> values_{};
  bool normal_ = true;
};

}  // namespace smallarea::detail
