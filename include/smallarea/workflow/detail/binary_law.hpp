#pragma once

#include <smallarea/core/detail/gauss_rule.hpp>

namespace smallarea::detail::steps {

/// A normal law for an area's effect.
struct effect_belief {
  double mean = 0;
  double variance = 0;
};

/// What a logistic fit expects of one yes-or-no outcome, in each of the survey's rows.
struct binary_law {
  std::string name;       ///< The outcome, as messages call it.
  vector<double> shares;  ///< Observed.
  vector<double> trials;
  vector<double> masses;    ///< The trials, weighted as in the fit.
  vector<double> odds;      ///< From the covariates alone.
  gauss_rule cluster_odds;  ///< The law of a cluster's factor on them.

  /// Over the clusters, for an area whose effect multiplies the odds by `factor`.
  [[nodiscard]] double chance(index_t row, double factor) const {
    double sum = 0;
    for (index_t q = 0; q < cluster_odds.size(); ++q)
      sum += cluster_odds.weights[q] / (1 + 1 / (odds[row] * factor * cluster_odds.nodes[q]));
    return sum;
  }

  /// At an effect's mean, and a reach() below and above it.
  [[nodiscard]] std::array<double, 3> chances(index_t row, const effect_belief& effect) const {
    const double factor = exp(effect.mean);
    const double step = exp(reach(effect));
    return {chance(row, factor / step), chance(row, factor), chance(row, factor * step)};
  }
  static double reach(const effect_belief& effect) {
    return std::max(sqrt(3 * effect.variance), 0.01);
  }

  /// An area's effect given some of its PSUs, whose rows are `members[c]`. This is Laplace's
  /// approximation, with the mean corrected for skewness. A large cluster counts for less.
  [[nodiscard]] effect_belief effect_given(std::span<const index_t> psus,
                                           const std::vector<std::vector<index_t>>& members,
                                           double area_variance, double cluster_variance,
                                           double start) const {
    if (!(area_variance > 0)) return {};
    for (double mode = start, steps = 0;; ++steps) {
      const double factor = exp(mode);
      double score = -mode / area_variance;
      double information = 1 / area_variance;
      double skew = 0;
      for (const index_t c : psus) {
        std::array<double, 3> own{};
        for (const index_t row : members[c]) {
          const double p = chance(row, factor);
          const double mass = masses[row] * p * (1 - p);
          own = {own[0] + masses[row] * (shares[row] - p), own[1] + mass,
                 own[2] + mass * (1 - 2 * p)};
        }
        const double share = 1 / (1 + cluster_variance * own[1]);
        score += share * own[0];
        information += share * own[1];
        skew += share * own[2];
      }
      const double step = score / information;
      mode += std::copysign(log1p(abs(step)), step);
      if (abs(step) < 0.01 || steps == 50)
        return {mode - skew / (2 * square(information)), 1 / information};
    }
  }
};

}  // namespace smallarea::detail::steps
