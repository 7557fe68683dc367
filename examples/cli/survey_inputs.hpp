#pragma once

#include <cli/inputs.hpp>
#include <smallarea/survey/replicate_weights.hpp>

// A survey's design and its variance method, for the design-based commands.
namespace smallarea::cli {

/// The options that these read. `more_methods` continues the help's list of variance methods.
std::vector<option> design_options(const std::string& more_methods);

struct designed_survey {
  csv_table rows;
  survey_design<double> design;
  /// The rows with a value in every used column, which --drop-missing makes fewer than all.
  std::vector<bool> subset;

  /// A column, with `filler` in the rows that are left out.
  [[nodiscard]] vector<double> numbers(const std::string& column, number_rule rule,
                                       double filler) const;
  [[nodiscard]] labels groups(const std::string& column) const;
};

/// Reads --survey. Rows that lack a `used` column stay in the design, so that their PSUs count.
designed_survey read_designed_survey(session& run, const std::vector<std::string>& used);

/// Replicate weights that are already made, as a replicate_scheme.
struct ready_replicates {
  replicate_weights<double> weights;

  [[nodiscard]] replicate_weights<double> make_weights(
      const survey_design<double>& /*design*/) const {
    return weights;
  }
};

/// The replicates of --variance-method, or nothing if it is one of `others`, whose first is the
/// default.
std::optional<ready_replicates> replicates_option(session& run, const designed_survey& survey,
                                                  const std::vector<std::string>& others);

}  // namespace smallarea::cli
