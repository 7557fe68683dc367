#pragma once

#include <smallarea/unit_level/gb2_target.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

namespace smallarea::detail {

/// log(y / scale) of one survey row, in each of some draws.
template <std::floating_point Real>
vector<double> gb2_residuals(const gb2_target<Real>& target, const matrix<Real>& values,
                             index_t row) {
  const nested_data<Real>& data = access::data(target.model());
  const index_t first = target.parameter_count();
  vector<Real> fitted =
      values.middleCols(first, data.design.columns()) * data.covariates.row(row).transpose().eval();
  if (target.options().area_effects)
    fitted += values.col(first + data.design.columns() + target.model().areas().codes()[row]);
  return (data.response[row] - fitted.array()).template cast<double>();
}

}  // namespace smallarea::detail
