#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/unit_level/three_level_target.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Some draws' coefficients for the standardised columns, a row for each draw. They give T(y) less
/// its mean.
template <std::floating_point Real>
matrix<Real> standardised_draws(const three_level_data<Real>& data, const matrix<Real>& values) {
  const matrix<Real> shifted =
      values.middleCols(3, data.shift.size()).rowwise() - data.shift.transpose();
  return shifted * (data.response_sd * invert_general(data.map).transpose());
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
