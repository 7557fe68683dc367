#pragma once

#include <cli/inputs.hpp>
#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/io/design.hpp>
#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>
#include <variant>

// What the unit-level commands read: a survey, and a census or the areas' means.
namespace smallarea::cli {

/// --transform and --shift.
transformation<double> transformation_option(const session& run);

/// The usable rows of --survey, with the design that --formula gives them.
struct unit_survey {
  table rows;
  design columns;
};

/// `also_used` are further columns that must be complete if the survey has them.
unit_survey read_unit_survey(session& run, const std::vector<std::string>& also_used = {});

nested_error<double> nested_model(const session& run, const unit_survey& survey,
                                  const transformation<double>& scale);

/// Fits by --method, and reports the fit.
nested_error_fit<double> fit_nested(session& run, const nested_error<double>& model);

/// --means, with --population.
area_means<double> read_area_means(session& run, const unit_survey& survey);

}  // namespace smallarea::cli
