#pragma once

#include <smallarea/area_level/detail/back_transform.hpp>
#include <smallarea/area_level/fay_herriot_model.hpp>

namespace smallarea::detail {

/// What a fit of the plain or the spatial model finds.
template <real_scalar Real>
struct area_parameters {
  search_result<Real> area_variance;
  Real area_variance_se;
  std::optional<Real> rho;
  std::optional<Real> rho_se;
  vector<Real> coefficients;  ///< These two are in the conditioned basis.
  matrix<Real> covariance;
  Real log_likelihood;
  vector<Real> standardised_residuals;
  area_predictions<Real> predictions;
};

}  // namespace smallarea::detail
