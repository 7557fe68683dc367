#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/mcmc/concepts.hpp>

namespace smallarea {

enum class ell_errors {
  normal,
  empirical,  ///< Effects and errors are drawn from the survey's residuals.
  /// The same, but a census cluster's errors come from the survey cluster that gave its effect.
  within_cluster,
};

constexpr std::string_view to_string(ell_errors errors) {
  constexpr std::array<std::string_view, 3> names{"normal", "empirical", "within-cluster"};
  return names[static_cast<std::size_t>(errors)];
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

}  // namespace smallarea
