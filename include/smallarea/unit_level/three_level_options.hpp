#pragma once

#include <smallarea/indicators/transformation.hpp>
#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>

namespace smallarea {

template <real_scalar Real>
struct three_level_options {
  smallarea::transformation<Real> transformation{};  ///< With its lambda given, if it has one.
  std::vector<std::string> names{};                  ///< Of the covariates.
  /// Such as urban and rural: each group has its own coefficients, and its own effect in an area.
  labels groups{};
  /// The priors are N(0, 1) for the coefficients and half-normal(1) for the standard deviations. If
  /// this is set, they apply to T(y) and the covariates standardised over the survey's rows.
  bool standardise = true;
};

}  // namespace smallarea
