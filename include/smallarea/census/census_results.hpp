#pragma once

#include <smallarea/census/level_members.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// How many people are poor in each combination of area and categories that occurs in a census, in
/// each of several censuses drawn from a model. ESPREE updates it with a later survey.
struct pseudo_census {
  std::vector<std::string> columns;              ///< The area's name, and then the categories'.
  std::vector<std::vector<std::string>> labels;  ///< For each column.
  std::vector<int> codes;                        ///< Cell after cell, a label for each column.
  std::vector<double> people;                    ///< In each cell.
  /// For each cell, its poor in each replicate. Whole numbers are exact up to 16 million.
  std::vector<std::vector<float>> poor;

  /// A cell's poor, or its other people, in one replicate.
  [[nodiscard]] float count(std::size_t cell, bool are_poor, std::size_t replicate) const {
    const float found = poor[cell][replicate];
    return are_poor ? found : std::max(static_cast<float>(people[cell]) - found, 0.0F);
  }
};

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

/// What a pass over a census finds beside the estimates.
struct census_findings {
  std::vector<covariate_comparison> covariates{};
  std::optional<smallarea::pseudo_census> pseudo_census{};
  level_members members{};
  std::vector<double> households{};  ///< Of each row's unit.
  /// For each outcome, the coefficients and variances of the fit with shared effects, if one was
  /// made.
  std::vector<fit_summary> shared_fits{};
  /// By indicator, the variance of the areas' misfits that the calibration found.
  std::vector<std::pair<std::string, double>> misfit_variances{};
};

template <std::movable Table>
struct census_results : Table, census_findings {};

}  // namespace smallarea
