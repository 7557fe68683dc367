#pragma once

#include <cli/inputs.hpp>
#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/io/model_columns.hpp>
#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <variant>

// What the unit-level commands read: a survey, and a census or the areas' means.
namespace smallarea::cli {

/// Refuses a left side such as log(y) where welfare is compared with a line.
void require_plain_response(const formula& model);

/// --transform, --shift and --lambda.
transformation<double> transformation_option(const session& run);

/// The usable rows of --survey, with the design that --formula gives them.
struct unit_survey {
  csv_table rows;
  model_columns columns;
  std::optional<model_columns> alpha;
};

/// `also_used` are further columns that must be complete if the survey has them.
unit_survey read_unit_survey(session& run, const std::vector<std::string>& also_used = {},
                             const std::string& file = "survey");

/// --cluster adds a second effect or, if `cluster_is_group`, takes the area's place.
nested_error<double> nested_model(const session& run, const unit_survey& survey,
                                  const transformation<double>& scale,
                                  bool cluster_is_group = false);

nested_error_method method_option(const session& run, nested_error_method fallback);

/// --means, with --population.
area_means<double> read_area_means(session& run, const unit_survey& survey);

}  // namespace smallarea::cli
