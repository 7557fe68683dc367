#pragma once

#include <smallarea/checks/assess.hpp>
#include <smallarea/unit_level/describe.hpp>
#include <src/workflow/tables/covariate_range.hpp>
#include <src/workflow/unit/unit_inputs.hpp>

// The library's checks of a unit-level fit, in the words of the user's survey.
namespace smallarea::detail::steps {

/// It refers to the survey.
survey_names names_of(const unit_survey& survey);

/// A review looks only at the residuals, and an assessment also compares the map with the survey.
enum class check_purpose { review, assess, calibrate };

/// Checks a fit and its estimates, and tells what is found. It calibrates them, and any `drawn`
/// values, if that is the purpose.
void check_fit(session& run, const unit_survey& survey, described_fit fitted,
               estimates<double>& table, assessment_options options,
               check_purpose purpose = check_purpose::assess, draws<double>* drawn = nullptr);

// The nested-error model of a survey, and the areas' means that it can predict from.

/// A cluster adds a second effect or, if `cluster_is_group`, takes the area's place. If
/// `columns` are listed, the model has only those of the covariates.
nested_error<double> nested_model(const unit_survey& survey, const transformation<double>& scale,
                                  bool cluster_is_group = false,
                                  const std::vector<index_t>& columns = {});

/// The coefficients that give the alpha model its yhat: those of the model without it.
std::function<vector<double>(const unit_survey&)> first_fit(bool robust = false);

struct survey_and_means {
  unit_survey survey;
  area_means<double> means;
};

/// There the mean of x is the column x, which serves for area_mean(x) too.
survey_and_means read_survey_and_means(session& run, const table_setting& survey,
                                       const table_setting& table, const unit_columns& names,
                                       const std::string& population);

}  // namespace smallarea::detail::steps
