#pragma once

#include <smallarea/census/detail/binary_model.hpp>
#include <smallarea/census/detail/shared_prediction.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// One outcome's fit without shared effects, from which the fit with them starts.
template <real_scalar Real>
struct outcome_start {
  logistic_mixed<Real> model;
  vector<wide<Real>> coefficients;  ///< In the basis.
  logistic_penalty<wide<Real>> prior;
  double loading;  ///< On the factor that the outcomes' effects have in common.
  error_source<Real> cluster_errors{};
};

/// Makes the census engine's parameter sets from logistic fits with shared effects. They refer to
/// this object.
template <real_scalar Real>
class shared_outcomes {
  using Wide = wide<Real>;
  using Effects = typename binary_sets<Real>::Effects;
  using Sets = std::vector<shared_sets<Wide>>;

 public:
  shared_outcomes(const std::vector<outcome_start<Real>>& starts, const shared_plan& plan)
      : starts_{starts}, plan_{plan} {
    double reach = 0;
    for (const outcome_start<Real>& own : starts) {
      fits.push_back(share_logistic(access::data(own.model), own.coefficients, own.prior, plan));
      reach = std::max(reach, abs(own.loading));
    }
    factor = normal_rule(reach > 0 ? 8 : 1);
  }

  /// A set at each node of the common factor.
  [[nodiscard]] binary_sets<Real> mean() const {
    const auto own = std::make_shared<Sets>();
    for (const shared_model<Wide>& one : fits) own->push_back(one.fit.mean());
    return engine_sets(own, set_keys(factor.size(), 0, parameter_stream));
  }

  [[nodiscard]] binary_sets<Real> drawn(index_t count, std::uint64_t seed,
                                        stream_purpose purpose) const {
    const auto own = std::make_shared<Sets>();
    for (const shared_model<Wide>& one : fits) {
      const score_streams scores{stream_key(seed, {area_effect_stream, purpose}), own->size(),
                                 starts_[own->size()].loading};
      own->push_back(one.fit.draws(count, scores, plan_.workers));
    }
    return engine_sets(own, set_keys(count, seed, purpose));
  }

  std::vector<shared_model<Wide>> fits;
  gauss_rule factor;

 private:
  /// An effect of this mean and variance, at each node of the factor.
  [[nodiscard]] effect_sets<Wide> at_nodes(std::size_t k, const Wide& mean, const Wide& of_area,
                                           const Wide& rest) const {
    const Wide loading(starts_[k].loading);
    const auto spread = static_cast<double>(sqrt((1 - square(loading)) * of_area + rest));
    gauss_rule rule = normal_rule(std::min(static_cast<index_t>(6 + 10 * spread), index_t{40}));
    rule.nodes *= spread;
    return {mean + Wide(loading * sqrt(of_area)) * factor.nodes.cast<Wide>().array(),
            {},
            std::move(rule)};
  }

  [[nodiscard]] binary_sets<Real> engine_sets(const std::shared_ptr<const Sets>& all,
                                              std::vector<std::uint64_t> keys) const {
    const bool clustered = !plan_.layout->clusters.empty();
    binary_sets<Real> sets{{}, std::move(keys)};
    for (std::size_t k = 0; k < fits.size(); ++k) {
      const shared_sets<Wide>& own = (*all)[k];
      const index_t copies = own.scores ? 1 : factor.size();
      sets.outcomes.push_back({fits[k].coefficients(own).replicate(1, copies),
                               vector<Wide>::Zero(sets.size()), starts_[k].cluster_errors});
      if (clustered)
        sets.outcomes[k].cluster_spread =
            own.variances.row(1).cwiseSqrt().replicate(1, copies).transpose();
    }
    sets.area_effects = [this, all, clustered](const census_cell& cell) {
      Effects effects;
      for (std::size_t k = 0; k < fits.size(); ++k) {
        const shared_sets<Wide>& own = (*all)[k];
        const cell_effects<Wide> found = fits[k].fit.effects(own, cell);
        effects.push_back(own.scores ? effect_sets<Wide>{found.own}
                                     : at_nodes(k, found.own[0], found.variance,
                                                clustered ? own.variances(1, 0) : Wide(0)));
        effects.back().shared = found.shared.replicate(own.scores ? 1 : factor.size(), 1);
      }
      return effects;
    };
    if (plan_.psus.linked)
      sets.cluster_effects = [this, all](index_t c) { return cluster_effects(*all, c); };
    return sets;
  }

  /// Given its area's effect u, a cluster's has the mean gamma (r - u), and keeps 1 - gamma of its
  /// variance.
  [[nodiscard]] Effects cluster_effects(const Sets& all, index_t c) const {
    const index_t d = access::data(starts_[0].model).cells.layout.areas.of_item[c];
    Effects effects;
    for (std::size_t k = 0; k < fits.size(); ++k) {
      const shared_sets<Wide>& own = all[k];
      const vector<Wide> left = Wide(1) - own.cluster_gamma.row(c).array();
      const vector<Wide> mean =
          left.cwiseProduct(own.own.row(d).transpose()) +
          own.cluster_gamma.row(c).cwiseProduct(own.cluster_residuals.row(c)).transpose();
      const vector<Wide> variance = left.cwiseProduct(own.variances.row(1).transpose());
      if (!own.scores) {
        effects.push_back(
            at_nodes(k, mean[0], square(left[0]) * fits[k].fit.own_variance()[d], variance[0]));
        continue;
      }
      const vector<double> scores = (*own.scores)(~static_cast<std::uint64_t>(c), own.size());
      effects.push_back({mean + variance.cwiseSqrt().cwiseProduct(scores.cast<Wide>())});
    }
    return effects;
  }

  const std::vector<outcome_start<Real>>& starts_;
  const shared_plan& plan_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
