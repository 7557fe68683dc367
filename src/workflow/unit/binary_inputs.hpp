#pragma once

#include <src/workflow/publishing.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>
#include <src/workflow/unit/census_run.hpp>

// How a survey's columns become yes-or-no outcomes.
namespace smallarea::detail::steps {

/// The formula's left side, once it is known to be 0 or 1, or a count out of `trials`.
vector<double> checked_outcome(const unit_rows& survey, const formula& model,
                               const vector<double>& trials = {});

/// The columns that any deprivations use, once the other options are known to go with them.
std::vector<std::string> deprivation_columns(const deprivation_settings& asked,
                                             const std::string& model, const lines_setting& line,
                                             const list_setting& indicators);

alkire_foster rule_of(const deprivation_settings& asked);

/// A column for each. It warns if rounded weights or a rounded cut-off seem to decide who is poor.
matrix<double> checked_deprivations(const unit_rows& survey, const deprivation_settings& asked);

/// Each row's number of households, or nothing.
vector<double> checked_trials(const unit_survey& survey);

/// Who is below the line.
vector<double> poor_households(const unit_survey& survey, const lines_setting& lines);

// What logit and hb-logit share.

unit_columns binary_columns(const binary_request& asked);

/// A model for each outcome.
std::vector<logistic_mixed<double>> binary_models(const unit_survey& survey,
                                                  const binary_request& asked);

/// What follows the names of each outcome's figures. A single yes-or-no outcome needs nothing.
std::vector<std::string> outcome_tags(const logistic_mixed<double>& model);

/// The outcomes' summaries as one.
fit_summary merged(std::vector<fit_summary> parts, const std::vector<std::string>& tags,
                   const vector<double>& loadings, const binary_request& asked);

/// Tells the census's checks of the coefficients, and returns the fit as the survey's take it.
described_fit expect_outcomes(census_run& job, const logistic_mixed<double>& model,
                              const std::vector<outcome_parameters>& found);

}  // namespace smallarea::detail::steps
