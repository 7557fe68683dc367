#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/core/detail/gauss_rule.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

inline std::vector<std::uint64_t> set_keys(index_t count, std::uint64_t seed,
                                           stream_purpose purpose) {
  std::vector<std::uint64_t> keys(count);
  for (std::uint64_t set = 0; set < keys.size(); ++set)
    keys[set] = stream_key(seed, {purpose, set});
  return keys;
}

/// One effect on one outcome, in each parameter set.
template <real_scalar Wide>
struct effect_sets {
  vector<Wide> mean;
  vector<Wide> variance{};  ///< Empty if it is known.
  /// If not empty, its exact law about the mean, with that of an unknown cluster's effect in it.
  gauss_rule rule{};
};

/// Parameter sets of the models logit P(y_k = 1) = x'beta_k + (y_1, ..., y_k-1)'gamma_k + u + v.
template <real_scalar Real>
struct binary_sets {
  using Effects = std::vector<effect_sets<wide<Real>>>;  ///< One for each outcome.

  struct outcome {
    matrix<wide<Real>> coefficients;    ///< A column for each set.
    vector<wide<Real>> cluster_spread;  ///< Zeros, without clusters.
    error_source<Real> cluster_errors{};
  };

  std::vector<outcome> outcomes;
  std::vector<std::uint64_t> keys;  ///< Of each set's streams.
  /// An area's u. It is called from many threads.
  std::function<Effects(const std::string& area)> area_effects{};
  /// A sampled cluster's u + v, by its position in the survey; none if the sets know no cluster.
  std::function<Effects(index_t cluster)> cluster_effects{};

  [[nodiscard]] index_t size() const { return std::ssize(keys); }
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
