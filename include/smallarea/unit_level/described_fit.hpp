#pragma once

#include <smallarea/core/detail/gauss_rule.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/unit_level/detail/error_distribution.hpp>

namespace smallarea::detail {

/// A normal distribution for an area's effect.
struct effect_distribution {
  double mean = 0;
  double variance = 0;
};

/// What a logistic fit expects of one yes-or-no outcome, in each of the survey's rows.
struct binary_outcome {
  std::string name;       ///< The outcome, as messages call it.
  vector<double> shares;  ///< Observed.
  vector<double> trials;
  vector<double> weights;   ///< The trials, weighted as in the fit.
  vector<double> odds;      ///< From the covariates alone.
  gauss_rule cluster_odds;  ///< The distribution of a cluster's factor on them.

  /// Over the clusters, for an area whose effect multiplies the odds by `factor`.
  [[nodiscard]] double chance(index_t row, double factor) const {
    double sum = 0;
    for (index_t q = 0; q < cluster_odds.size(); ++q)
      sum += cluster_odds.weights[q] / (1 + 1 / (odds[row] * factor * cluster_odds.nodes[q]));
    return sum;
  }

  /// At an effect's mean, and a reach() below and above it.
  [[nodiscard]] std::array<double, 3> chances(index_t row,
                                              const effect_distribution& effect) const {
    const double factor = exp(effect.mean);
    const double step = exp(reach(effect));
    return {chance(row, factor / step), chance(row, factor), chance(row, factor * step)};
  }
  static double reach(const effect_distribution& effect) {
    return std::max(sqrt(3 * effect.variance), 0.01);
  }

  /// An area's effect given some of its PSUs, whose rows are `members[c]`. This is Laplace's
  /// approximation, with the mean corrected for skewness. A large cluster counts for less.
  [[nodiscard]] effect_distribution effect_given(std::span<const index_t> psus,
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
          const double mass = weights[row] * p * (1 - p);
          own = {own[0] + weights[row] * (shares[row] - p), own[1] + mass,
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

}  // namespace smallarea::detail

// The one form in which the checks and the calibration take any unit-level fit. Each model has a
// describe() that gives it.
namespace smallarea {

/// The households that a model was fitted to.
struct fitted_survey {
  labels areas;
  vector<double> welfare;  ///< A model of yes-or-no outcomes has ones here.
  matrix<double> covariates;
  std::vector<std::string> terms;  ///< For each covariate, what messages call it.
  per_row<double> weight{};
  per_row<double> trials{};  ///< If each row stands for several households.
};

/// The fit to one group of households, or to one outcome: T(y) = fitted + u + v + error_sd * e,
/// where u is an area's effect and v a cluster's.
struct fit_part {
  std::vector<index_t> rows;  ///< In the survey. The next members have an entry for each.
  labels areas;
  labels clusters;  ///< Numbered across areas. Empty if each household is a PSU.
  double area_variance;
  double cluster_variance;
  transformation<double> scale{};
  vector<double> fitted{};
  vector<double> error_sd{};
  detail::error_distribution errors{};
  bool empirical_errors = false;  ///< The errors' distribution is that of the residuals.
  bool conditional = true;        ///< The predictions use each area's own sample, as ELL's do not.
  /// The survey's rows that a robust fit has set aside. They are not among `rows`.
  std::vector<index_t> gross_errors{};
  /// For a logistic model, whose part has all the rows and no scale, fitted values or errors.
  std::optional<detail::binary_outcome> binary{};
  vector<double> coefficients{};
};

/// An indicator of yes-or-no outcomes, and each survey row's term if it is a mean of those.
struct outcome_indicator {
  indicator which;
  vector<double> terms;
};

/// What a method does with the survey's weights, if there are any.
enum class weight_use {
  in_fit,
  in_ell_fit,    ///< That fit has a check of its own, check_ell_weights().
  in_estimates,  ///< The fit ignores them, as the three-level model's does.
};

/// The options that a method has. Advice that needs any other says to use eb.
struct method_options {
  bool transform = false;
  bool weight = false;
  bool cluster = false;
  bool alpha = false;
  bool robust = false;
  bool calibrate = false;
};

struct described_fit {
  fitted_survey survey;
  std::vector<fit_part> parts;
  method_options offers;
  weight_use weighting = weight_use::in_fit;
  bool has_alpha_model = false;
  std::vector<outcome_indicator> outcomes{};  ///< The indicators of a logistic model.
  /// If the first of those are the shares of categories: for each, the part that tells it from
  /// later ones.
  std::vector<index_t> category_parts{};
};

inline const described_fit& describe(const described_fit& fitted) { return fitted; }

template <class Fit>
concept describable_fit = requires(const Fit& fitted) {
  { describe(fitted) } -> std::convertible_to<described_fit>;
};

}  // namespace smallarea
