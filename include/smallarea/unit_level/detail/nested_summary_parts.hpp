#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

namespace smallarea::detail {

template <real_scalar Real>
void summarise_transformation(fit_summary& summary, const transformation<Real>& scale) {
  if (scale.shift() != 0)
    summary.parameters.push_back({"shift", static_cast<double>(scale.shift())});
  if (scale.has_lambda())
    summary.parameters.push_back({"lambda", static_cast<double>(scale.lambda())});
}

/// Warns if the model puts a telling share of the households beyond the range of a Box-Cox
/// transformation. At the top even a tiny share moves the mean.
template <real_scalar Real>
void check_box_cox_range(fit_summary& summary, const nested_error_fit<Real>& fitted) {
  const nested_data<Real>& data = access::data(fitted.model());
  const Real& lambda = data.scale.lambda();
  if (data.scale.kind() != transformation<Real>::family::box_cox || lambda == 0) return;
  const vector<Real> centre = data.response - fitted.residuals();
  double share = 0;
  for (index_t row = 0; row < centre.size(); ++row) {
    const Real distance = (1 + lambda * centre[row]) /
                          (abs(lambda) * fitted.error_scale()[row] * sqrt(fitted.unit_variance()));
    share += normal_cdf(-static_cast<double>(distance)) / static_cast<double>(centre.size());
  }
  if (share < (lambda > 0 ? 1e-3 : 1e-6)) return;
  warn(
      summary,
      {"box-cox-range",
       message("the model puts ", format_number(100 * share, 2),
               "% of households beyond the range of the Box-Cox transformation. ",
               lambda > 0 ? "They count as having the least possible welfare"
                          : "They count as having 100 times the survey's highest welfare, so means "
                            "and inequality are not reliable",
               "; the dual transformation has no such limit")});
}

}  // namespace smallarea::detail
