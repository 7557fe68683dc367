#pragma once

#include <smallarea/study/methods.hpp>
#include <smallarea/unit_level/detail/binary_survey.hpp>
#include <smallarea/workflow/fh.hpp>
#include <src/workflow/auto/command_chain.hpp>
#include <src/workflow/unit/unit_inputs.hpp>

namespace smallarea::detail::steps {

/// How often each method's runs had each warning, and under "any" some warning.
class warning_counts {
 public:
  void add(const std::string& method, const std::vector<finding>& findings);
  [[nodiscard]] text_table rows() const;

 private:
  std::mutex mutex_;
  std::map<std::string, int> counts_;
};

/// The true values of deprivations' indicators, from the numbers of the households' patterns.
std::vector<indicator> pattern_indicators(const outcome_counting& counting);

/// Runs `fh` on each indicator's direct estimates, with smoothed variances and the areas' means of
/// the covariates. It takes its flags from `flags`.
estimates<double> study_fh(const study_replicate<double>& sample, const fh_request& flags,
                           warning_counts& warnings);

/// Runs a command's workflow on each sample, so that a study judges just what a user gets.
struct workflow_method {
  const app::command_entry& method;
  const frame& population;
  /// Those that the command lacks are passed over.
  std::vector<std::pair<std::string, std::string>> options;
  int replicates;
  bool linked;
  bool weighted;
  warning_counts& warnings;

  estimates<double> operator()(const study_replicate<double>& sample) const;
};

}  // namespace smallarea::detail::steps
