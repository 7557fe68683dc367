#pragma once

#include <smallarea/indicators/observed.hpp>
#include <smallarea/mcmc/detail/chain_set.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/study/sampling.hpp>

namespace smallarea {

/// What a method is given in one replicate of a study. It must not look at the welfare of
/// `population` or `unsampled`.
template <std::floating_point Real>
struct study_replicate {
  const known_population<Real>& population;
  known_population<Real> sample;
  known_population<Real> unsampled;
  survey_design<Real> design;
  const std::vector<indicator>& indicators;
  std::uint64_t seed;
  drawn_sample drawn{};  ///< Which rows of the population the sample has, and their weights.
};

/// A method under study. Replicates run in parallel, so it should use one thread.
template <std::floating_point Real>
struct study_method {
  std::string name;
  std::function<estimates<Real>(const study_replicate<Real>&)> run;
};

struct study_options {
  int samples = 100;
  std::vector<indicator> indicators{};  ///< By default the mean, FGT0, FGT1 and FGT2.
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
};

/// How one method did for one indicator, in one area or on average. What is unknown is NaN.
struct method_accuracy {
  std::string method;
  std::string indicator;
  std::string area;  ///< Empty for the average over the areas that had estimates.
  double truth;
  double estimated;  ///< The share of samples that gave an estimate.
  double bias;
  double absolute_error;  ///< The mean absolute error.
  double mse;
  double coverage;   ///< Of the 95% intervals.
  double mse_ratio;  ///< The mean of the reported MSEs over the true one.
  double rank_correlation = detail::not_a_number<double>();  ///< Spearman's, for the average only.
  double width = detail::not_a_number<double>();             ///< The mean width of the intervals.
  /// These three are for the average only. The first is the coverage in the tenth of the areas that
  /// each sample's estimates show as poorest. The others are Monte Carlo standard errors.
  double coverage_poorest = detail::not_a_number<double>();
  double mse_mcse = detail::not_a_number<double>();
  double coverage_mcse = detail::not_a_number<double>();
  /// Empty for the areas. Otherwise a further level, or "unsampled" for the areas that a sample
  /// lacked.
  std::string level{};
};

struct study_results {
  std::vector<method_accuracy> averages;
  std::vector<method_accuracy> areas;
  std::vector<finding> findings{};  ///< The warnings.
  std::vector<method_accuracy>
      further{};  ///< The averages at further levels, and in unsampled areas.
};

}  // namespace smallarea
