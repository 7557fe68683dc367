#pragma once

#include <optional>
#include <smallarea/census/pseudo_census.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// One covariate in the survey and in the census, over the areas that both have.
struct covariate_comparison {
  std::string name;
  double survey_mean;
  /// The census's area means, weighted as the survey weights the areas.
  double census_mean;
  double survey_sd;
  double census_sd;
  /// The difference of the means over its standard error.
  double z;
  /// The two differ by more than chance, and by enough to matter.
  bool disagrees;
};

/// A table of estimates, with what else the pass over the census found.
template <std::movable Table>
struct census_results : Table {
  std::vector<covariate_comparison> covariates{};
  std::optional<smallarea::pseudo_census> pseudo_census{};
};

}  // namespace smallarea
