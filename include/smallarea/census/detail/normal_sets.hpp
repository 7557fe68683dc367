#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/unit_level/detail/alpha_model.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A cell's effects in one parameter set, and the variance that is left about them.
template <real_scalar Real>
struct normal_effect {
  Real mean = 0;  ///< Of its area's own.
  Real variance = 0;
  Real shared = 0;  ///< What it shares with other areas.
};

/// Effects of clusters within areas. Given the area's effect u, a cluster's has the mean
/// gamma * (residual - u) and the variance (1 - gamma) * variance; gamma is 0 unless it was
/// sampled.
template <real_scalar Real>
struct cluster_sets {
  vector<Real> variance{};               ///< For each set; empty if the model has no such effects.
  std::vector<std::uint64_t> sampled{};  ///< By cluster_code().
  matrix<Real> gamma{};  ///< A row for each sampled cluster, and a column for each set.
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
  /// A cell's effects in each set, or null if the model has none. It is called from many threads.
  std::function<std::vector<normal_effect<Real>>(const census_cell&)> effects{};
  vector<Real> largest_effect_variance{};  ///< Over the areas; empty if the effects are known.
  vector<Real> lambda{};                   ///< Empty if all sets share the transformation's.
  cluster_sets<Real> clusters{};
  /// Empty, or for each set the model of k, whose covariates follow the others in the census.
  std::vector<alpha_curve<Real>> alpha{};
  /// For draws: the law of e, and the key of each set's streams.
  error_source<Real> errors{};
  std::vector<std::uint64_t> keys{};
  /// Empty, or for each set the variance of effects that are integrated out as if each household
  /// had its own.
  vector<Real> integrated_variance{};
  /// For expectations: the mean of e, in its standard deviations.
  Real error_mean = 0;
  /// Common random numbers: the sets all have one key, and in each run of rounds an area's effect
  /// takes fixed quantiles of its distribution. The differences between sets then have little
  /// noise.
  bool in_step = false;

  /// For a census without clusters.
  void integrate_clusters_out() { integrated_variance = std::exchange(clusters, {}).variance; }

  void set_keys(std::uint64_t seed, stream_purpose purpose) {
    keys.clear();
    for (std::uint64_t set = 0; set < static_cast<std::uint64_t>(unit_variance.size()); ++set)
      keys.push_back(stream_key(seed, {purpose, set}));
  }
};

/// One value for each set, in packs. It is empty if there are none.
template <real_scalar Real>
std::vector<pack<Real>> packed(const vector<Real>& values) {
  return pack_sets<Real>(values.size(), [&](index_t set) { return values[set]; });
}

/// The variance of each household's error k e, in each of some normal_sets. The factor k is known,
/// or follows from the alpha model, or is 1.
template <real_scalar Real>
class packed_error_variances {
  using Pack = pack<Real>;

 public:
  explicit packed_error_variances(const normal_sets<Real>& sets)
      : curves_{sets.alpha},
        coefficients_{alpha_coefficients(), sets.coefficients.rows()},
        heights_{
            pack_sets<Real>(std::ssize(curves_), [&](index_t k) { return curves_[k].height; })},
        spreads_{
            pack_sets<Real>(std::ssize(curves_), [&](index_t k) { return curves_[k].spread; })},
        unit_variance_{packed(sets.unit_variance)},
        integrated_{packed(sets.integrated_variance)} {}

  /// The variance of the effects that are integrated out, which fill() adds to the errors'.
  [[nodiscard]] Pack integrated(index_t group) const {
    return integrated_.empty() ? Pack{} : integrated_[group];
  }

  /// Gives the variances of a tile's first `count` households, in one group of sets.
  void fill(const census_tile<Real>& tile, index_t count, index_t group,
            tile_array<Pack>& out) const {
    const Pack added = integrated(group);
    if (curves_.empty()) {
      for (index_t row = 0; row < count; ++row)
        out[row] = square(tile.error_scale[row]) * unit_variance_[group] + added;
      return;
    }
    coefficients_.multiply(tile, group, Pack{}, out);
    for (index_t row = 0; row < count; ++row) {
      const Pack factor = curves_[0].log_linear
                              ? log_linear_variance(out[row], heights_[group])
                              : alpha_variance(out[row], heights_[group], spreads_[group]);
      out[row] = added + unit_variance_[group] * factor;
    }
  }

 private:
  [[nodiscard]] matrix<Real> alpha_coefficients() const {
    matrix<Real> result(curves_.empty() ? 0 : curves_[0].coefficients.size(), std::ssize(curves_));
    for (index_t set = 0; set < result.cols(); ++set) result.col(set) = curves_[set].coefficients;
    return result;
  }

  const std::vector<alpha_curve<Real>>& curves_;
  packed_coefficients<Real> coefficients_;
  std::vector<Pack> heights_;
  std::vector<Pack> spreads_;
  std::vector<Pack> unit_variance_;
  std::vector<Pack> integrated_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
