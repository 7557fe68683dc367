#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/unit_level/detail/alpha_model.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// An area's effect in one parameter set, and the variance that is left about it.
template <real_scalar Real>
struct effect_law {
  Real mean = 0;
  Real variance = 0;
};

/// Effects of clusters within areas. Given the area's effect u, a cluster's has the mean
/// gamma * (residual - u) and the variance (1 - gamma) * variance; gamma is 0 unless it is known.
template <real_scalar Real>
struct cluster_sets {
  vector<Real> variance{};             ///< For each set; empty if the model has no such effects.
  std::vector<std::uint64_t> known{};  ///< By cluster_code().
  matrix<Real> gamma{};                ///< A row for each known cluster, and a column for each set.
  matrix<Real> residual{};
  error_source<Real> errors{};
  /// If not empty, the errors of each cluster that `errors` resamples: a census cluster's
  /// households then draw theirs from the cluster that gave it its effect.
  std::vector<std::vector<Real>> donor_errors{};
};

/// Parameter sets of the model T(y) = x'beta + u + v + k e.
template <real_scalar Real>
struct normal_sets {
  /// A column for each set, or one column that all share.
  matrix<Real> coefficients;
  vector<Real> unit_variance;
  /// The laws of an area's effect, one for each set; none for no effect. Called from many threads.
  std::function<std::vector<effect_law<Real>>(const std::string& area)> effects{};
  vector<Real> most_effect_variance{};  ///< Over the areas; empty if the effects are known.
  vector<Real> lambda{};                ///< Empty if all sets share the transformation's.
  cluster_sets<Real> clusters{};
  /// Empty, or for each set the model of k, whose covariates follow the others in the census.
  std::vector<alpha_curve<Real>> alpha{};
  /// For draws: the law of e, and the key of each set's streams.
  error_source<Real> errors{};
  std::vector<std::uint64_t> keys{};
  /// Empty, or for each set the variance of effects that are integrated out as if each household
  /// had its own.
  vector<Real> loose_variance{};
  /// For expectations: the mean of e, in its standard deviations.
  Real error_mean = 0;
  /// The sets all have one key, and in each run of rounds an area's effect takes fixed quantiles of
  /// its law. The differences between sets then have little noise.
  bool in_step = false;

  /// For a census without clusters.
  void integrate_clusters_out() { loose_variance = std::exchange(clusters, {}).variance; }

  void set_keys(std::uint64_t seed, stream_purpose purpose) {
    keys.clear();
    for (std::uint64_t set = 0; set < static_cast<std::uint64_t>(unit_variance.size()); ++set)
      keys.push_back(stream_key(seed, {purpose, set}));
  }
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
