#pragma once

#include <smallarea/workflow/auto.hpp>
#include <src/workflow/auto/auto_steps.hpp>
#include <src/workflow/auto/command_chain.hpp>

namespace smallarea::detail::steps {

/// Passes on the findings of a command that auto has run. A fault whose remedy the survey has
/// turned down is only noted, and so is one of rates that have been replaced.
void tell_of_step(session& run, const command_chain& chain, const std::vector<finding>& findings,
                  bool rates_replaced = false);

/// Each row's category: 0 or 1, or that of a factor. It is an error if there is only one, or if any
/// ratios do not fit.
labels outcome_categories(const auto_request& asked, const unit_rows& survey);

/// The whole job from a table of covariates or from rasters.
void map_without_census(session& run, const auto_request& asked);

/// What auto does whether it maps welfare or another outcome: it screens the covariates, sets up
/// the commands that it runs, and compares their map with the survey.
class auto_job {
 public:
  using files = std::vector<std::pair<std::string, std::string>>;

  auto_job(session& own_run, const auto_request& own_request);

  [[nodiscard]] const candidate_pool& pool() const { return pool_; }
  /// The terms that are kept, in the survey.
  [[nodiscard]] term_design<double> design() const;
  /// The survey's PSUs, within its areas. It is empty if there are none.
  [[nodiscard]] labels psus() const;

  /// Fixes the model's formula.
  void adopt(const term_design<double>& terms, bool clustered);

  /// Gives a model's request the inputs, and that formula.
  void fill(census_request& own, effect_settings& shared) const;
  [[nodiscard]] files with_lines(files named) const;

  /// Completes the run's result, which has the estimates and the fit. `account` has the paragraphs
  /// on the model.
  void finish(std::vector<std::string> account) &&;

  session& run;
  const auto_request& asked;
  command_chain chain{run};

 private:
  /// The households' size is always among them, since the estimates then count people.
  [[nodiscard]] formula candidates() const;

  candidate_pool screened();

  /// A wrong key should not show only after the long part of the run.
  void check_map(const key_set& areas) const;

  /// PSUs may be numbered afresh in each stratum.
  [[nodiscard]] std::string psu_key(const unit_rows& survey) const;

  [[nodiscard]] std::vector<std::string> levels() const;

  /// At the levels that the survey has.
  std::vector<pair_group> against_direct(const unit_rows& survey);

  std::vector<table_source> census_;
  frame whole_survey_;
  frame survey_;  // Of any subpopulation.
  std::optional<carried_lines> lines_;
  candidate_pool pool_;
  std::vector<std::string> terms_;
  std::string cluster_;
};

}  // namespace smallarea::detail::steps
