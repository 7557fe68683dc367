#pragma once

#include <cli/inputs.hpp>
#include <smallarea/area_level/fay_herriot_model.hpp>
#include <smallarea/io/model_columns.hpp>

// What the area-level commands read: direct estimates, their variances, and area covariates.
namespace smallarea::cli {

/// The options that read_areas() reads, but for --data, --formula and --area.
std::vector<option> area_options();

struct area_input {
  model_columns columns;
  matrix<double> covariates;
  vector<double> direct;  ///< NaN for an unsampled area.
  vector<double> variance;
  fay_herriot_options<double> options;

  [[nodiscard]] fay_herriot<double> model() const {
    return {direct, variance, covariates, options};
  }
};

/// Reads --data, which may be the output of `direct`, and joins --covariates to it.
area_input read_areas(session& run);

}  // namespace smallarea::cli
