#pragma once

#include <smallarea/survey/detail/direct_estimation.hpp>

namespace smallarea {

/// Design-based estimates of a variable in each sampled area, from that area's rows alone.
template <real_scalar Real, number_vector Vector, variance_method<Real> Method = linearisation>
estimates<Real> direct(const survey_design<Real>& design, const Vector& variable,
                       const labels& areas,
                       const std::type_identity_t<direct_options<Real>>& options = {},
                       const Method& variance = {}) {
  return detail::run_direct(design, detail::to_vector<Real>(variable), areas, options,
                            {design, variance});
}

}  // namespace smallarea
