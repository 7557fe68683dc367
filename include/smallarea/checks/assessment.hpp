#pragma once

#include <smallarea/census/level_members.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/per_row.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/indicator.hpp>

// What assess() and calibrated() take and give for a unit-level model.
namespace smallarea {

/// What messages call a survey, its columns and its rows.
struct survey_names {
  std::string table = "the survey";
  std::string welfare = "welfare";
  std::string size = "size";
  std::string size_term = "the size";  ///< As a formula would have it.
  std::string weight = "weight";
  std::string psu = "psu";
  std::string trials = "trials";
  std::string row_noun = "row";
  /// A row's number, and its welfare as the user wrote it.
  std::function<index_t(index_t row)> number_of = [](index_t row) { return row + 1; };
  std::function<std::string(index_t row)> welfare_of{};
};

/// What the checks need to know of the survey's households beyond the model's data.
struct assessment_options {
  /// The poverty line, which FGT needs. A household whose line is NaN is left out of its checks.
  per_row<double> line{};
  per_row<double> size{};  ///< Give it if the estimates count people.
  /// By default the table's mean and FGT. Those at further lines must be listed, with `more_lines`.
  std::vector<indicator> indicators{};
  std::vector<per_row<double>> more_lines{};
  /// Further groupings, in whose units the model is compared with the survey too.
  std::vector<level> levels{};
  /// To calibrate the estimates of further levels; see members_of(). The level "all" needs none.
  level_members members{};
  /// Weights and PSUs that the model was not given. The checks say whether it should have been.
  per_row<double> unused_weight{};
  labels unused_psus{};
  survey_names names{};
  std::uint64_t seed = default_seed;  ///< Of the random halves into which each area is split.
  smallarea::executor executor{};
};

/// One indicator under the model and in the survey.
struct indicator_check {
  std::string indicator;
  double model;   ///< What the model expects of the survey's own households.
  double survey;  ///< What they have.
  double se;      ///< Of the difference.
  /// The variance by which areas differ from the model beyond what it allows for: on the logit
  /// scale for a rate, and otherwise relative to the value. It needs 8 areas with two PSUs.
  std::optional<double> misfit_variance;
  double misfit_z;  ///< Tests that there is no misfit.
};

struct assessment {
  /// The chance of so large a residual in a survey of this size, if a model of welfare held.
  std::optional<double> largest_residual_p;
  std::vector<indicator_check> indicators;
  /// Causes come before their effects. The worst few are warnings, and any others notes.
  std::vector<finding> findings;
};

/// A table of estimates whose standard errors, intervals and any draws include the misfit. The
/// further column `model_se` has the model's own standard errors.
template <std::movable Table>
struct calibrated_estimates : Table {
  smallarea::assessment assessment;  ///< Its findings are among the table's too.
};

}  // namespace smallarea
