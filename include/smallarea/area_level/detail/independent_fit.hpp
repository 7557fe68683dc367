#pragma once

#include <smallarea/area_level/detail/covariate_error_fit.hpp>
#include <smallarea/area_level/detail/robust_area_fit.hpp>

namespace smallarea::detail {

/// Fits any of the models whose area effects are independent.
template <real_scalar Real>
area_parameters<Real> fit_independent(const area_data<Real>& data, const vector<Real>& response,
                                      const fay_herriot_fit_options<Real>& options) {
  if (!data.uncertain.columns.empty()) {
    if (options.robust) reject("the robust fit takes no covariates measured with error");
    return fit_with_covariate_errors(data, options);
  }
  if (options.robust) return fit_robustly(data, response, options);
  const search_result<Real> found = estimate_area_variance(data, response, options);
  const area_gls<Real> gls{data, response, found.value};
  const variance_error<Real> error = error_of_variance(gls, options.method);
  return {found,
          sqrt(error.variance),
          gls.coefficients,
          gls.information.inverse(),
          gls.log_likelihood(false),
          gls.residuals.cwiseProduct(gls.weight.cwiseSqrt()),
          predict_areas(gls, error, gls.information.inverse_upper())};
}

}  // namespace smallarea::detail
