#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// What survey weights add up to in each area.
enum class weight_scaling {
  effective,  ///< Kish's effective sample size, so that unequal weights count as less information.
  size,       ///< The sample size. Unequal weights then inflate the area variance.
};

constexpr std::string_view to_string(weight_scaling scaling) {
  return scaling == weight_scaling::size ? "size" : "effective";
}

template <real_scalar Real>
struct logistic_options {
  std::vector<std::string> names{};  ///< The covariates', for summaries and messages.
  per_row<Real> weight{};            ///< Survey weights, above zero.
  weight_scaling scaling = weight_scaling::effective;
  /// Each row then stands for this many households, and its response counts those with the outcome.
  per_row<Real> trials{};
  /// Gives the model a second effect, for clusters within areas. Labels may repeat across areas.
  labels clusters{};
  std::string indicator = "rate";  ///< What the table of estimates calls the outcome's rate.
  std::string title{};             ///< What that is the rate of, such as "diabetes".
};

struct logistic_fit_options {
  int nodes = 25;  ///< Of the quadrature for each effect, from 8 to 100.
};

/// Standard deviations of normal priors about 0, on the logit scale.
struct logistic_prior {
  double centre = 10;  ///< For the log odds at the covariates' means.
  /// For the step between a covariate's two values, or else over two of its standard deviations.
  double slope = 5;
  double effect = 2.5;  ///< For the effects' own standard deviations, which are half-normal.
};

/// Alkire and Foster's (2011) rule: a household is poor if the deprivations that it has carry a
/// share of all their weight that reaches the cut-off.
struct alkire_foster {
  std::vector<std::string> names;
  std::vector<double> weights{};  ///< In any units; by default equal.
  double cutoff = 1.0 / 3;
};

}  // namespace smallarea
