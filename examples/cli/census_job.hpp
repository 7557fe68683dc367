#pragma once

#include <cli/unit_inputs.hpp>
#include <smallarea/census/census_results.hpp>
#include <smallarea/census/source.hpp>

namespace smallarea::cli {

/// A survey, a census and what to report from them, read from the options that the poverty mapping
/// commands share. It is the census_source for their estimators.
class census_job {
 public:
  explicit census_job(session& run);

  /// Those shared options, with a command's own among them.
  static std::vector<option> options_with(const std::vector<option>& own);

  [[nodiscard]] const unit_survey& survey() const { return survey_; }
  [[nodiscard]] const prediction_options<double>& prediction() const { return prediction_; }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const;

  template <std::movable Table>
  void publish(census_results<Table> results) const {
    publish_findings(results.covariates, results.pseudo_census);
    run_.publish(static_cast<Table&&>(results));
  }

 private:
  void choose_levels(const detail::header& census);
  void choose_lines(const detail::header& census);
  void publish_findings(const std::vector<covariate_comparison>& covariates,
                        const std::optional<pseudo_census>& pseudo) const;

  session& run_;
  prediction_options<double> prediction_;
  unit_survey survey_;
  std::vector<input> census_;
  csv_census_options reading_;
};

}  // namespace smallarea::cli
