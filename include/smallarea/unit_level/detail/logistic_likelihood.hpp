#pragma once

#include <smallarea/core/detail/gauss_rule.hpp>
#include <smallarea/core/detail/quasi_newton.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/unit_level/detail/normal_effects.hpp>
#include <smallarea/unit_level/logistic_mixed.hpp>

namespace smallarea::detail {

/// The effects given the data.
template <real_scalar Wide>
struct effect_moments {
  vector<Wide> area_mean;
  vector<Wide> area_variance;
  vector<Wide> area_skewness;
  /// Of each cluster's effect and its area's together; empty without clusters.
  vector<Wide> total_mean;
  vector<Wide> total_variance;
  vector<Wide> total_slope;  ///< On the area's effect.
};

inline namespace SMALLAREA_TARGET {

/// The likelihood of the coefficients and the effects' standard deviations, by Gauss-Hermite
/// quadrature about the effects' mode. A cluster's rule moves with its area's node (Pinheiro and
/// Chao, 2006). SIMD lanes hold an area's nodes.
template <real_scalar Wide>
class logistic_likelihood {
  using Pack = pack<Wide>;

 public:
  logistic_likelihood(const logistic_cells<Wide>& cells, vector<Wide> successes,
                      const gauss_rule& rule)
      : cells_{cells},
        layout_{cells.layout},
        successes_{std::move(successes)},
        group_successes_{layout_.groups.sums(successes_)},
        modes_{standard_effects<Wide>::zero(layout_)},
        nodes_{rule.size()},
        packs_{packs_for<Pack>(nodes_)},
        rounds_{layout_.two_fold ? nodes_ : 1},
        scores_{rule.nodes.cast<Wide>()},
        log_weights_{(rule.weights.array().log() + rule.nodes.array().square() / 2).cast<Wide>()},
        area_nodes_(packs_),
        area_shares_(packs_) {}

  /// The gradient is the complete data's, averaged over the effects by the same rule.
  sloped_value<Wide> operator()(const vector<Wide>& parameters) {
    sloped_value<Wide> result{prepare(parameters), vector<Wide>(parameters.size())};
    vector<Wide> residuals = successes_;
    std::array<Pack, 2> by_spread{};
    for (index_t d = 0; d < layout_.areas.size(); ++d) {
      result.value += integrate(d);
      for_each_group(d, [&](index_t c, node* nodes) {
        for (node* own = nodes; own != nodes + rounds_ * packs_; ++own)
          own->expected = broadcast<Pack>(0);
        for (index_t i = layout_.groups.starts[c]; i < layout_.groups.starts[c + 1]; ++i) {
          Pack sum{};
          for (node* own = nodes; own != nodes + rounds_ * packs_; ++own) {
            const Pack term = cells_.trials[i] * own->share * chance_of<Pack>(odds_[i] * own->odds);
            own->expected += term;
            sum += term;
          }
          residuals[i] -= sum_lanes(sum);
        }
        for (index_t k = 0; k < rounds_ * packs_; ++k) {
          const Pack gap = group_successes_[c] * nodes[k].share - nodes[k].expected;
          by_spread[0] += gap * area_nodes_[k % packs_];
          by_spread[1] += gap * nodes[k].effect;
        }
      });
    }
    result.gradient.head(cells_.columns()) = cells_.design.basis().transpose() * residuals;
    for (index_t k = 0; k < layout_.spreads(); ++k)
      result.gradient[cells_.columns() + k] = sum_lanes(by_spread[k]);
    return result;
  }

  effect_moments<Wide> moments(const vector<Wide>& parameters) {
    prepare(parameters);
    const vector<Wide> areas(layout_.areas.size());
    const vector<Wide> clusters(layout_.two_fold ? layout_.groups.size() : 0);
    effect_moments<Wide> found{areas, areas, areas, clusters, clusters, clusters};
    for (index_t d = 0; d < areas.size(); ++d) {
      integrate(d);
      const auto about = [&](const Wide& centre, int power) -> Wide {
        Pack sum{};
        for (index_t j = 0; j < packs_; ++j) {
          Pack term = area_shares_[j];
          for (int k = 0; k < power; ++k) term *= area_nodes_[j] - centre;
          sum += term;
        }
        return sum_lanes(sum);
      };
      const Wide mean = about(0, 1);
      const Wide variance = about(mean, 2);
      found.area_mean[d] = spreads_.area * mean;
      found.area_variance[d] = square(spreads_.area) * variance;
      found.area_skewness[d] = about(mean, 3) / (variance * sqrt(variance));
      if (!layout_.two_fold) continue;
      for_each_group(d, [&](index_t c, const node* nodes) {
        std::array<Pack, 3> sums{};
        for (index_t k = 0; k < rounds_ * packs_; ++k) {
          const Pack area = area_nodes_[k % packs_] - mean;
          const Pack total = spreads_.area * area + spreads_.cluster * nodes[k].effect;
          sums[0] += nodes[k].share * total;
          sums[1] += nodes[k].share * total * total;
          sums[2] += nodes[k].share * total * area;
        }
        found.total_mean[c] = found.area_mean[d] + sum_lanes(sums[0]);
        found.total_variance[c] =
            std::max<Wide>(sum_lanes(sums[1]) - square(sum_lanes(sums[0])), 0);
        found.total_slope[c] =
            spreads_.area == 0 ? Wide(0) : Wide(sum_lanes(sums[2]) / (spreads_.area * variance));
      });
    }
    return found;
  }

  using law_visitor = std::function<void(index_t, const gauss_rule&)>;

  /// Shows the quadrature's own law of each area's effect, and of each cluster's total.
  void visit_laws(const vector<Wide>& parameters, const law_visitor& area,
                  const law_visitor& cluster) {
    prepare(parameters);
    const auto law_of = [&](index_t rounds, const std::function<Pack(index_t)>& value,
                            const std::function<Pack(index_t)>& share) {
      gauss_rule law{vector<double>(rounds * nodes_), vector<double>(rounds * nodes_)};
      for (index_t i = 0; i < law.size(); ++i) {
        const index_t k = i / nodes_ * packs_ + i % nodes_ / lanes<Pack>;
        law.nodes[i] = static_cast<double>(lane(value(k), i % nodes_ % lanes<Pack>));
        law.weights[i] = static_cast<double>(lane(share(k), i % nodes_ % lanes<Pack>));
      }
      return law;
    };
    const auto own = [&](index_t k) -> Pack { return spreads_.area * area_nodes_[k % packs_]; };
    for (index_t d = 0; d < layout_.areas.size(); ++d) {
      integrate(d);
      area(d, law_of(1, own, [&](index_t k) { return area_shares_[k]; }));
      if (!layout_.two_fold) continue;
      for_each_group(d, [&](index_t c, const node* nodes) {
        cluster(c,
                law_of(
                    rounds_,
                    [&](index_t k) -> Pack { return own(k) + spreads_.cluster * nodes[k].effect; },
                    [&](index_t k) { return nodes[k].share; }));
      });
    }
  }

  /// The effects' mode.
  const standard_effects<Wide>& modes(const vector<Wide>& parameters) {
    prepare(parameters);
    return modes_;
  }

  /// A search for the mode ends at a step this small. The rule need be centred only roughly.
  Wide mode_tolerance = Wide(1e-7);

 private:
  /// A group at some of its area's nodes, and at one of its own.
  struct node {
    Pack effect;  // The group's own, standardised.
    Pack odds;    // Of its total effect.
    Pack share;
    Pack expected;
  };

  template <std::invocable<index_t, node*> Visitor>
  SMALLAREA_INLINE void for_each_group(index_t d, const Visitor& visit) {
    node* nodes = grid_.data();
    for (index_t c = layout_.areas.starts[d]; c < layout_.areas.starts[d + 1]; ++c) {
      visit(c, nodes);
      nodes += rounds_ * packs_;
    }
  }

  /// Finds the mode, and returns the part of the log-likelihood that has no effects in it.
  Wide prepare(const vector<Wide>& parameters) {
    checkpoint();
    spreads_ = effect_spreads<Wide>::in(parameters, layout_);
    const vector<Wide> fixed = bounded(cells_.log_odds(parameters));
    odds_ = all_odds(fixed);
    for (int step = 0; step < 200 && move_modes() > mode_tolerance; ++step) continue;
    return successes_.dot(fixed);
  }

  /// A Newton step of length s is cut to log(1 + s), which always raises a logistic likelihood.
  Wide move_modes() {
    const vector<Wide> totals = modes_.totals(layout_, spreads_);
    const vector<Wide> odds = odds_with(layout_.groups, odds_, totals);
    const vector<Wide> q = (Wide(1) + odds.array()).inverse();
    const vector<Wide> expected = cells_.trials.cwiseProduct(odds).cwiseProduct(q);
    const vector<Wide> masses = layout_.groups.sums<Wide>(expected.cwiseProduct(q));
    const standard_effects<Wide> next =
        laplace_
            .emplace(layout_, spreads_, masses,
                     group_successes_ - layout_.groups.sums(expected) + masses.cwiseProduct(totals))
            .colour(standard_effects<Wide>::zero(layout_));
    const vector<Wide> lengths = (next.totals(layout_, spreads_) - totals).cwiseAbs();
    vector<Wide> shares(layout_.areas.size());
    for (index_t d = 0; d < shares.size(); ++d) {
      const Wide length =
          lengths.segment(layout_.areas.starts[d], layout_.areas.length(d)).maxCoeff();
      shares[d] = length < Wide(0.3) ? Wide(1) : Wide(log(1 + length) / length);
    }
    modes_.area += shares.cwiseProduct(next.area - modes_.area);
    modes_.group += layout_.areas.spread(shares).cwiseProduct(next.group - modes_.group);
    return lengths.maxCoeff();
  }

  /// Lays out an area's nodes with their shares of its likelihood, and returns the log of that.
  Wide integrate(index_t d) {
    const normal_effects<Wide>& laplace = laplace_.value();
    grid_.resize(std::max(std::ssize(grid_), layout_.areas.length(d) * rounds_ * packs_));
    for (index_t j = 0; j < packs_; ++j) {
      const auto padded = [&](const vector<Wide>& values, double filler) {
        return make_pack<Pack>([&](index_t i) -> Wide {
          return j * lanes<Pack> + i < nodes_ ? values[j * lanes<Pack> + i] : Wide(filler);
        });
      };
      area_nodes_[j] = modes_.area[d] + laplace.area.sd[d] * padded(scores_, 0);
      area_shares_[j] = padded(log_weights_, -1e30) - area_nodes_[j] * area_nodes_[j] / Wide(2);
    }
    for_each_group(d, [&](index_t c, node* nodes) {
      for (index_t j = 0; j < packs_; ++j)
        area_shares_[j] += integrate_group(c, area_nodes_[j] - modes_.area[d], j, nodes + j);
    });
    Wide top = -infinity<Wide>();
    for (const Pack& own : area_shares_) {
      for (index_t i = 0; i < lanes<Pack>; ++i) top = std::max<Wide>(top, lane(own, i));
    }
    Pack sum{};
    for (Pack& own : area_shares_) sum += own = fast_exp<Pack>(own - top);
    const Wide whole = sum_lanes(sum);
    for (Pack& own : area_shares_) own /= whole;
    for (index_t k = 0; k < layout_.areas.length(d) * rounds_ * packs_; ++k)
      grid_[k].share *= area_shares_[k % packs_];
    return top + log(whole * laplace.area.sd[d]);
  }

  /// A group's log-likelihood at the j-th pack of its area's nodes, which are `offset` from the
  /// mode.
  Pack integrate_group(index_t c, const Pack& offset, index_t j, node* nodes) const {
    const auto log_likelihood = [&](node& own) -> Pack {
      const Pack total = spreads_.area * area_nodes_[j] + spreads_.cluster * own.effect;
      own.odds = odds_of(total);
      Pack sum = group_successes_[c] * at_most(total, most_log_odds);
      for (index_t i = layout_.groups.starts[c]; i < layout_.groups.starts[c + 1]; ++i)
        sum -= cells_.trials[i] * fast_log<Pack>(Wide(1) + odds_[i] * own.odds);
      return sum;
    };
    if (!layout_.two_fold) {
      *nodes = {Pack{}, Pack{}, broadcast<Pack>(1), Pack{}};
      return log_likelihood(*nodes);
    }
    const typename normal_effects<Wide>::tier& group = laplace_.value().group;
    const Pack centre =
        modes_.group[c] -
        Wide(spreads_.area * spreads_.cluster * group.variance[c] * group.mass[c]) * offset;
    Pack top = broadcast<Pack>(-infinity<Wide>());
    for (index_t r = 0; r < rounds_; ++r) {
      node& own = nodes[r * packs_];
      own.effect = centre + Wide(group.sd[c] * scores_[r]);
      own.share = log_likelihood(own) + log_weights_[r] - own.effect * own.effect / Wide(2);
      top = larger(own.share, top);
    }
    Pack sum{};
    for (index_t r = 0; r < rounds_; ++r)
      sum += nodes[r * packs_].share = fast_exp<Pack>(nodes[r * packs_].share - top);
    const Pack scale = Wide(1) / sum;
    for (index_t r = 0; r < rounds_; ++r) nodes[r * packs_].share *= scale;
    return top + fast_log<Pack>(sum * group.sd[c]);
  }

  const logistic_cells<Wide>& cells_;
  const effect_groups& layout_;
  vector<Wide> successes_;
  vector<Wide> group_successes_;
  standard_effects<Wide> modes_;  // The last ones start the next search.
  index_t nodes_;
  index_t packs_;
  index_t rounds_;
  vector<Wide> scores_;
  vector<Wide> log_weights_;

  effect_spreads<Wide> spreads_{};
  vector<Wide> odds_;  // Of the covariates alone.
  std::optional<normal_effects<Wide>> laplace_;
  std::vector<Pack> area_nodes_;
  std::vector<Pack> area_shares_;
  std::vector<node> grid_;  // By the area's group, then its own node, then the area's pack.
};

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea::detail
