#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/unit_level/shared_effects.hpp>

namespace smallarea {

enum class ell_errors {
  normal,
  empirical,  ///< Effects and errors are drawn from the survey's residuals.
  /// The same, but a census cluster's errors come from the survey cluster that gave its effect.
  within_cluster,
};

constexpr std::string_view to_string(ell_errors errors) {
  return detail::name_of(errors, {"normal", "empirical", "within-cluster"});
}

struct ell_options {
  /// Simulated censuses. With none, the estimates are expectations under the fitted normal laws.
  int replicates = 200;
  /// Draw the coefficients, the alpha model's included, from their sampling laws in each replicate.
  bool draw_coefficients = true;
  ell_errors errors = ell_errors::normal;
  /// If the model's groups are clusters: each survey household's area. The census must then have
  /// clusters.
  labels areas{};
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
  /// Adds the columns coefficient_variance, effect_variance and household_variance, the parts of
  /// the variance of means and FGT. But for Monte Carlo error they add up to it.
  bool variance_parts = false;
};

/// What a prediction needs to know of the survey's households beyond the model's data.
template <real_scalar Real>
struct survey_households {
  /// Give it if the census's line varies within an area. It is needed if the census excludes the
  /// sample, and otherwise may be NaN where it is not known.
  per_row<Real> line{};
  std::vector<per_row<Real>> more_lines{};  ///< As `line`, for the census's further lines.
  /// Give it if the census has household sizes. It is needed if the census excludes the sample.
  per_row<Real> size{};
  /// The households' labels at the census's further levels, matched by name. Each level that is
  /// given gets a random effect, and one that cuts across areas its sample sizes.
  std::vector<level> levels{};
};

/// The intervals of the empirical best predictor.
enum class eb_interval {
  conditional,  ///< Their width follows the estimate, as that of a posterior does.
  normal,       ///< The estimate plus and minus 1.96 standard errors.
};

constexpr std::string_view to_string(eb_interval kind) {
  return kind == eb_interval::normal ? "normal" : "conditional";
}

/// What to report from a census, whatever the method.
template <real_scalar Real>
struct prediction_options {
  /// By default the mean and, if the census has a poverty line, FGT0, FGT1 and FGT2.
  std::vector<indicator> indicators{};
  /// Also report the whole population, as the level and area "all".
  bool overall = false;
  /// The census lists only unsampled households, so the survey's observed welfare is added to it.
  bool census_excludes_sample = false;
  survey_households<Real> survey{};
  /// For indicators such as Gini, which have no closed form: how many censuses each bootstrap
  /// replicate's prediction averages. The estimate itself averages eight times as many.
  int simulations = 50;
  /// If positive, also draw a pseudo-census with this many replicates.
  int pseudo_replicates = 0;
  /// If false, a two-fold model's cluster effects are integrated out, and the census needs no
  /// clusters.
  bool census_has_clusters = true;
  eb_interval interval = eb_interval::conditional;
  /// Gives the published estimator, with nothing added but any `effects` that are asked for. By
  /// default the variances' uncertainty reaches the intervals, the survey's levels get effects,
  /// census covariates are cut to about the survey's range, and the map is calibrated to the
  /// survey.
  bool textbook = false;
  /// For the nested-error and the logistic model's empirical_best() and hierarchical_bayes().
  shared_effects<Real> effects{};
  /// Levels of the census that serve only for effects, and get no estimates.
  std::vector<std::string> unreported_levels{};
  /// The census describes places, and not households. It can then show nothing of who the survey's
  /// weights stand for, so the map takes the survey's overall figure in full.
  bool census_of_places = false;
};

}  // namespace smallarea
