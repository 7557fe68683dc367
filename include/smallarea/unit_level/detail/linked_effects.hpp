#pragma once

#include <smallarea/unit_level/detail/logistic_likelihood.hpp>

namespace smallarea::detail {

/// What the other outcomes change in the law of an area's effect on one.
template <real_scalar Wide>
struct linked_law {
  Wide spread = 0;    ///< The effect's standard deviation over all areas.
  Wide own_mean = 0;  ///< These two are given its own outcome's data alone.
  Wide own_variance = 0;
  Wide mean = 0;
  Wide load = 0;    ///< On the common factor's normal score, given the data.
  Wide shrink = 1;  ///< Of what is left.

  [[nodiscard]] Wide variance() const { return square(load) + square(shrink) * own_variance; }
  /// A draw from the linked law, given one from the effect's own.
  [[nodiscard]] Wide moved(const Wide& effect, const Wide& factor) const {
    return mean + load * factor + shrink * (effect - own_mean);
  }
};

/// Links an area's effects on several outcomes through one common factor f: each is
/// spread (loading f + sqrt(1 - loading^2) e). Each outcome is fitted by itself, but an area that
/// is worse than expected in one is usually so in others, and an index depends on that.
template <real_scalar Wide>
class linked_effects {
 public:
  /// For each outcome, its effects' standard deviation and what the data say of the areas'. The
  /// predicted effects' products, over what shrinkage leaves of them, estimate the correlations.
  linked_effects(const std::vector<Wide>& spreads, const std::vector<effect_moments<Wide>>& effects)
      : loadings{vector<Wide>::Zero(std::ssize(effects))} {
    if (loadings.size() == 1) return;
    matrix<Wide> scores = matrix<Wide>::Zero(effects[0].area_mean.size(), loadings.size());
    matrix<Wide> shares = scores;
    for (index_t k = 0; k < loadings.size(); ++k) {
      if (!(spreads[k] > 0)) continue;
      scores.col(k) = effects[k].area_mean / spreads[k];
      shares.col(k) =
          (Wide(1) - effects[k].area_variance.array() / square(spreads[k])).max(Wide(0));
    }
    // One area's worth of no correlation steadies the estimates from a small survey.
    const matrix<Wide> mass = cross_product(shares).array() + Wide(1);
    matrix<Wide> products = cross_product(scores);
    products.diagonal().setZero();
    index_t first = 0;
    index_t second = 0;
    const Wide strongest = products.cwiseQuotient(mass).cwiseAbs().maxCoeff(&first, &second);
    loadings[std::min(first, second)] = std::min<Wide>(sqrt(strongest), most);
    // Weighted least squares for each loading in turn.
    for (index_t step = 1; step <= 100 * loadings.size(); ++step) {
      const index_t k = (std::min(first, second) + step) % loadings.size();
      loadings[k] = 0;
      const Wide weight = mass.col(k).dot(loadings.cwiseAbs2());
      if (weight > 0)
        loadings[k] = std::clamp<Wide>(products.col(k).dot(loadings) / weight, -most, most);
    }
    // Two opposed outcomes' loadings add up to 0, and rounding must not decide their signs.
    if (loadings.sum() < -epsilon_to<Wide>(0.5)) loadings = -loadings;
  }

  /// The k-th effect in its standard deviations, from the factor and its own independent part.
  [[nodiscard]] Wide combine(index_t k, const Wide& factor, const Wide& own) const {
    return loadings[k] * factor + sqrt(1 - square(loadings[k])) * own;
  }

  /// Completes an area's laws from their first three members. Each outcome's sample counts as a
  /// normal observation of its effect, with the precision that gives the effect its own variance.
  [[nodiscard]] std::vector<linked_law<Wide>> link(std::vector<linked_law<Wide>> laws) const {
    Wide precision = 1;
    Wide pull = 0;
    for (index_t k = 0; k < loadings.size(); ++k) {
      linked_law<Wide>& own = laws[k];
      own.mean = own.own_mean;
      if (loadings[k] == 0 || !(own.own_variance > 0)) continue;
      const Wide left = std::min<Wide>(own.own_variance / square(own.spread), 1);
      const Wide rest = 1 - square(loadings[k]);
      const Wide blend = left + rest * (1 - left);
      own.mean *= rest / blend;
      own.load = own.spread * loadings[k] * left / blend;
      own.shrink = sqrt(rest / blend);
      precision += square(loadings[k]) * (1 - left) / blend;
      pull += loadings[k] * own.own_mean / (own.spread * blend);
    }
    for (linked_law<Wide>& own : laws) {
      own.mean += own.load * pull / precision;
      own.load /= sqrt(precision);
    }
    return laws;
  }

  vector<Wide> loadings;

 private:
  static constexpr double most = 0.97;
};

}  // namespace smallarea::detail
