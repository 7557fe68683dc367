#pragma once

#include <smallarea/core/detail/usual_range.hpp>
#include <smallarea/indicators/detail/distribution.hpp>
#include <smallarea/unit_level/detail/expected_terms.hpp>

// Indicators that are no means of households' terms, as the calibration measures them.
namespace smallarea::detail {

/// Welfare from this up is taken for an error: a thousand times the median, or a code such as
/// 999999 that is far above it. Real incomes reach some hundreds of times the median, and count in
/// the mean.
inline double gross_welfare(const vector<double>& welfare) {
  constexpr double error_ratio = 1000;
  constexpr double code_ratio = 20;
  std::vector<double> positive;
  std::ranges::copy_if(as_span(welfare), std::back_inserter(positive),
                       [](double y) { return y > 0; });
  if (positive.empty()) return infinity<double>();
  const double median = median_of(positive);
  double least = error_ratio * median;
  for (const double y : positive) {
    if (y > code_ratio * median && y > 900 && looks_like_no_answer(y)) least = std::min(least, y);
  }
  return least;
}

/// From 0 to 1: how clearly a fit's residuals show that its distribution of errors is wrong, by
/// Jarque and Bera's test. Areas' samples are too small to show most misfits, but the whole survey
/// seldom misses this, and a model that is wrong for households is wrong for areas too.
inline double doubt_of(const fit_part& part, const psu_residuals& psus) {
  constexpr double even_odds = 12;  // The statistic is chi-squared on 2 degrees of freedom.
  if (part.empirical_errors) return 1;
  Eigen::ArrayXd scores =
      psus.standardised().unaryExpr([&](double e) { return part.errors.score_of(e); });
  scores -= scores.mean();
  scores /= sqrt(scores.square().mean());
  const double statistic =
      static_cast<double>(scores.size()) *
      (square(scores.cube().mean()) / 6 + square(scores.square().square().mean() - 3) / 24);
  return is_finite(statistic) ? 1 / (1 + exp((even_odds - statistic) / 2)) : 1;
}

/// The mean and the standard deviation of T(y) over some households.
struct normal_welfare {
  double mean = 0;
  double sd = 0;
};

inline std::vector<normal_welfare> welfare_by_area(const fit_part& part,
                                                   const psu_residuals& psus) {
  std::vector<normal_welfare> areas;
  for (const std::vector<index_t>& rows : part.areas.members()) {
    const vector<double> fitted = part.fitted(rows);
    const effect_distribution effect = as_predicted(part, psus.effects[areas.size()]);
    areas.push_back({fitted.mean() + effect.mean,
                     sqrt((fitted.array() - fitted.mean()).square().mean() +
                          part.error_sd(rows).cwiseAbs2().mean() + part.cluster_variance)});
  }
  return areas;
}

/// A household's influence on an area's Gini coefficient G, which is
/// (E|y - Y| - G (y + mean)) / mean for another household Y.
class gini_influence {
 public:
  gini_influence(const transformation<double>& scale, const normal_welfare& area) {
    for (int k = 0; k < nodes; ++k) {
      welfare_[k] = scale.inverse(area.mean + area.sd * error_distribution::score(k));
      mean_ += error_distribution::weight(k) * welfare_[k];
    }
    for (int k = 0; k < nodes; ++k)
      gini_ += error_distribution::weight(k) * distance(welfare_[k]) / (2 * mean_);
  }

  double operator()(double y) const {
    return mean_ > 0 ? (distance(y) - gini_ * (y + mean_)) / mean_ : 0;
  }

 private:
  static constexpr int nodes = error_distribution::nodes;

  [[nodiscard]] double distance(double y) const {
    double sum = 0;
    for (int k = 0; k < nodes; ++k) sum += error_distribution::weight(k) * abs(y - welfare_[k]);
    return sum;
  }

  std::array<double, nodes> welfare_{};
  double mean_ = 0;
  double gini_ = 0;
};

/// An indicator, and the Gini coefficient, in a typical area whose spread of T(y) is times
/// `stretch`.
inline std::array<double, 2> beside_gini(const indicator& which,
                                         const transformation<double>& scale,
                                         const normal_welfare& area, double line, double stretch) {
  constexpr int count = 400;
  distribution_store<double> households;
  for (int k = 0; k < count; ++k)
    households.add(
        scale.inverse(area.mean + stretch * area.sd * normal_quantile((k + 0.5) / count)), 1, line);
  return {evaluate(which, households.view(), true), households.view().gini()};
}

}  // namespace smallarea::detail
