#pragma once

#include <smallarea/unit_level/detail/effect_groups.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The law of the standard effects if each group's log-likelihood is pull t - mass t^2 / 2 in its
/// total effect t. That is a Newton step towards their mode, Laplace's approximation, and the exact
/// law given Polya-Gamma variables.
template <real_scalar Wide>
class normal_effects {
  using Array = Eigen::Array<Wide, Eigen::Dynamic, 1>;

 public:
  normal_effects(const effect_groups& layout, const effect_spreads<Wide>& own,
                 const vector<Wide>& masses, const vector<Wide>& pulls)
      : spreads{own},
        group{spreads.cluster, masses, pulls},
        area{spreads.area, layout.areas.sums<Wide>(group.mass * group.variance),
             layout.areas.sums<Wide>(group.pull * group.variance)},
        layout_{&layout} {}

  struct tier {
    tier(const Wide& spread, const vector<Wide>& masses, const vector<Wide>& pulls)
        : mass{masses},
          pull{pulls},
          variance{(Wide(1) + spread * spread * mass).inverse()},
          sd{variance.sqrt()} {}

    Array mass;
    Array pull;
    Array variance;  ///< A group's is given its area's effect.
    Array sd;
  };

  /// The effects that have these normal scores. Scores of 0 give the mean.
  [[nodiscard]] standard_effects<Wide> colour(standard_effects<Wide> scores) const {
    scores.area = spreads.area * area.variance * area.pull + area.sd * scores.area.array();
    scores.group =
        spreads.cluster * group.variance * left_over(scores.area) + group.sd * scores.group.array();
    return scores;
  }

  [[nodiscard]] standard_effects<Wide> whiten(const standard_effects<Wide>& effects) const {
    return {(effects.area.array() - spreads.area * area.variance * area.pull) / area.sd,
            (effects.group.array() - spreads.cluster * group.variance * left_over(effects.area)) /
                group.sd};
  }

  /// Of colour().
  [[nodiscard]] Wide log_jacobian() const {
    return logs_of<Wide>(area.sd).sum() +
           (layout_->two_fold ? logs_of<Wide>(group.sd).sum() : Wide(0));
  }

  /// The log-likelihood, with the effects integrated out.
  [[nodiscard]] Wide log_marginal() const {
    return log_jacobian() +
           (square(spreads.area) * (area.variance * area.pull.square()).sum() +
            square(spreads.cluster) * (group.variance * group.pull.square()).sum()) /
               2;
  }

  struct slopes {
    standard_effects<Wide> scores;
    effect_spreads<Wide> spreads;
    vector<Wide> pulls;
  };

  /// The derivatives of the scores' log density under any likelihood, whose own derivative in each
  /// group's total effect is `residuals`. They go back through colour(), step by step.
  [[nodiscard]] slopes differentiate(const standard_effects<Wide>& scores,
                                     const standard_effects<Wide>& effects,
                                     const vector<Wide>& residuals) const {
    const runs& areas = layout_->areas;
    const Wide& u = spreads.area;
    const Wide& c = spreads.cluster;
    const Array left = left_over(effects.area);
    const Array by_group = c * residuals - effects.group;
    const Array by_effect =
        areas.sums<Wide>(residuals.array() - c * by_group * group.variance * group.mass);
    const Array by_area = u * by_effect - effects.area.array();
    // Each of these two is the derivative in a variance, times its square.
    const Array by_area_variance =
        area.variance *
        (by_area * (u * area.variance * area.pull + area.sd * scores.area.array() / Wide(2)) +
         Wide(0.5));
    const Array by_area_pull = areas.spread<Wide>(u * by_area * area.variance);
    const Array by_group_variance =
        group.variance *
        (group.variance * (by_area_pull * group.pull + c * by_group * left -
                           u * u * areas.spread<Wide>(by_area_variance).array() * group.mass) +
         (by_group * group.sd * scores.group.array() + Wide(1)) / Wide(2));
    return {{area.sd * by_area, group.sd * by_group},
            {(by_effect * effects.area.array() + by_area * area.variance * area.pull -
              Wide(2 * u) * by_area_variance * area.mass)
                 .sum(),
             (residuals.array() * effects.group.array() + by_group * group.variance * left -
              Wide(2 * c) * by_group_variance * group.mass)
                 .sum()},
            group.variance * (by_area_pull + c * by_group)};
  }

  effect_spreads<Wide> spreads;
  tier group;
  tier area;

 private:
  /// The groups' pulls once their areas' effects are taken out.
  [[nodiscard]] Array left_over(const vector<Wide>& areas) const {
    return group.pull - spreads.area * group.mass * layout_->areas.spread(areas).array();
  }

  const effect_groups* layout_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
