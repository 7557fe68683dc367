#pragma once

#include <smallarea/survey/detail/synthetic_estimation.hpp>

namespace smallarea {

/// The post-stratified synthetic estimator, which gives each area the survey-wide means of the
/// post-strata in its own mix of them; or its composite with the direct estimator.
template <real_scalar Real, number_vector Vector>
estimates<Real> synthetic(const survey_design<Real>& design, const Vector& variable,
                          const labels& areas,
                          const std::type_identity_t<synthetic_options<Real>>& known,
                          const std::type_identity_t<direct_options<Real>>& options = {}) {
  return detail::synthetic_estimator<Real>{design, detail::to_vector<Real>(variable), areas, known,
                                           options}
      .run();
}

}  // namespace smallarea
