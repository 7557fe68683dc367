#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/unit_level/detail/linked_effects.hpp>
#include <smallarea/unit_level/hb_logistic.hpp>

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
  vector<Wide> shared{};  ///< What a cell shares with other areas, if anything.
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
  /// A cell's u. It is called from many threads.
  std::function<Effects(const census_cell&)> area_effects{};
  /// A sampled cluster's u + v, by its position in the survey; none if the sets know no cluster.
  std::function<Effects(index_t cluster)> cluster_effects{};

  [[nodiscard]] index_t size() const { return std::ssize(keys); }
};

/// Makes the census engine's parameter sets from logistic posteriors. They refer to this object.
template <std::floating_point Real>
class sampled_sets {
  using Wide = wide<Real>;
  using Effects = typename binary_sets<Real>::Effects;

 public:
  explicit sampled_sets(std::span<const posterior<logistic_target<Real>>> sampled)
      : areas_{sampled[0].target.model().areas()},
        layout_{access::data(sampled[0].target.model()).cells.layout} {
    for (const posterior<logistic_target<Real>>& own : sampled) {
      const logistic_draws<Wide>& part = parts_.emplace_back(
          access::data(own.target.model()).cells, own.draws.values.template cast<Wide>());
      effect_moments<Wide>& areas = moments_.emplace_back();
      areas.area_mean = part.areas.colwise().mean();
      areas.area_variance =
          (part.areas.rowwise() - areas.area_mean.transpose()).cwiseAbs2().colwise().mean();
      spreads_.push_back(sqrt(part.spreads.col(0).cwiseAbs2().mean()));
    }
  }

  [[nodiscard]] linked_effects<Wide> linked() const { return {spreads_, moments_}; }

  /// Some of the draws, evenly spaced. An unsampled area's effects are drawn afresh.
  [[nodiscard]] binary_sets<Real> some(index_t count, std::uint64_t seed,
                                       stream_purpose purpose) const {
    const std::vector<index_t> chosen = spaced_sets(parts_[0].areas.rows(), count);
    binary_sets<Real> sets{{}, set_keys(count, seed, purpose)};
    for (const logistic_draws<Wide>& part : parts_) {
      sets.outcomes.push_back(
          {part.coefficients(chosen, Eigen::indexing::all).transpose(), vector<Wide>::Zero(count)});
      if (layout_.two_fold) sets.outcomes.back().cluster_spread = part.spreads.col(1)(chosen);
    }
    sets.area_effects = [this, chosen, keys = sets.keys,
                         links = linked()](const census_cell& cell) {
      const std::string& area = cell.area;
      const std::optional<index_t> d = areas_.find(area);
      std::vector<linked_law<Wide>> laws;
      for (std::size_t k = 0; k < parts_.size() && d; ++k)
        laws.push_back({spreads_[k], moments_[k].area_mean[*d], moments_[k].area_variance[*d]});
      if (d) laws = links.link(std::move(laws));
      Effects all(parts_.size(), {vector<Wide>(std::ssize(keys))});
      for (index_t set = 0; set < std::ssize(keys); ++set) {
        random_stream random{keys[set], {area_effect_stream, hash_text(area)}};
        const Wide common = random.normal();
        for (index_t k = 0; k < std::ssize(parts_); ++k) {
          all[k].mean[set] =
              d ? laws[k].moved(parts_[k].areas(chosen[set], *d), common)
                : parts_[k].spreads(chosen[set], 0) * links.combine(k, common, random.normal());
        }
      }
      return all;
    };
    // A cluster's total follows what the link does to its area's effect, by their regression.
    sets.cluster_effects = [this, chosen, of_area = sets.area_effects](index_t c) {
      const index_t d = layout_.areas.of_item[c];
      Effects all = of_area({areas_.names()[d]});
      for (std::size_t k = 0; k < parts_.size(); ++k) {
        const logistic_draws<Wide>& part = parts_[k];
        const vector<Wide> centred = part.areas.col(d).array() - moments_[k].area_mean[d];
        const Wide slope =
            centred.isZero(0) ? 0 : centred.dot(part.totals.col(c)) / centred.squaredNorm();
        all[k].mean =
            part.totals.col(c)(chosen) + slope * (all[k].mean - part.areas.col(d)(chosen));
      }
      return all;
    };
    return sets;
  }

 private:
  const labels& areas_;
  const effect_groups& layout_;
  std::vector<logistic_draws<Wide>> parts_;
  std::vector<Wide> spreads_;
  std::vector<effect_moments<Wide>> moments_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
