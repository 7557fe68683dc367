#pragma once

#include <optional>
#include <smallarea/core/scalar.hpp>
#include <string>
#include <vector>

namespace smallarea {

/// Manandhar and Nandram's (2021) families, by their GB2 power and shapes.
enum class gb2_family {
  generalized_gamma,  ///< gamma, alpha / gamma and (alpha + 2) / gamma.
  gamma,              ///< 1, alpha and alpha + 2.
  exponential,        ///< 1, 1 and alpha.
};

constexpr std::string_view to_string(gb2_family family) {
  return detail::name_of(family, {"generalized-gamma", "gamma", "exponential"});
}

struct gamma_prior {
  double shape = 1;
  double rate = 1;
};

struct gb2_prior {
  /// Without a gamma prior, each of these two has the density 1 / (1 + x)^2.
  std::optional<gamma_prior> alpha{};
  std::optional<gamma_prior> area_variance{};
  gamma_prior gamma{};
  /// Of a normal prior with mean 0 on each coefficient. By default their prior is flat.
  std::optional<double> coefficient_sd{};
};

/// Where the effect of an area without a sample comes from, in each draw.
enum class unsampled_effects {
  bayesian_bootstrap,  ///< The sampled areas' effects, with Dirichlet weights.
  normal,              ///< The model's own law.
};

constexpr std::string_view to_string(unsampled_effects effects) {
  return detail::name_of(effects, {"bayesian-bootstrap", "normal"});
}

struct gb2_options {
  gb2_family family = gb2_family::generalized_gamma;
  bool area_effects = true;
  gb2_prior prior{};
  std::vector<std::string> names{};  ///< Of the coefficients.
  unsampled_effects unsampled = unsampled_effects::bayesian_bootstrap;
};

}  // namespace smallarea
