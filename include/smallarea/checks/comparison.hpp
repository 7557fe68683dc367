#pragma once

#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/results/estimates.hpp>

// Two sets of estimates of the same things, such as a map's and the survey's own.
namespace smallarea {

struct estimate_pair {
  estimate<double> first;
  estimate<double> other;

  /// It is NaN if either has no standard error. One of 0, as from a sample with nobody poor, is
  /// none.
  [[nodiscard]] double z() const {
    if (!(first.se > 0 && other.se > 0)) return detail::not_a_number<double>();
    return (first.value - other.value) / std::hypot(*first.se, *other.se);
  }
};

struct agreement {
  double mean_difference;
  double correlation;
  double rank_correlation;
  index_t tested;     ///< The pairs that have a z.
  index_t differing;  ///< Those whose z is beyond its 95% limits.
  double p_value;     ///< The chance of so many of those, if the two differed only by their errors.
};

inline agreement agreement_of(std::span<const estimate_pair> pairs) {
  std::vector<double> first;
  std::vector<double> other;
  agreement found{};
  found.p_value = 1;
  for (const estimate_pair& pair : pairs) {
    first.push_back(pair.first.value);
    other.push_back(pair.other.value);
    found.mean_difference += (first.back() - other.back()) / static_cast<double>(pairs.size());
    found.tested += std::isfinite(pair.z()) ? 1 : 0;
    found.differing += std::abs(pair.z()) > detail::normal_95 ? 1 : 0;
  }
  const auto correlation = [](std::span<const double> a, std::span<const double> b) {
    return detail::covariance_of(a, b) / std::sqrt(detail::variance_of(a) * detail::variance_of(b));
  };
  found.correlation = correlation(first, other);
  found.rank_correlation = correlation(detail::ranks_of(first), detail::ranks_of(other));
  if (found.differing > 0)
    found.p_value =
        detail::beta_cdf<double>(static_cast<double>(found.differing),
                                 static_cast<double>(found.tested - found.differing + 1), 0.05);
  return found;
}

}  // namespace smallarea
