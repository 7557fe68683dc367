#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea::detail {

/// Sums of `values` over the rows of each group.
template <real_scalar Real>
vector<Real> group_sums(const labels& groups, const vector<Real>& values) {
  vector<Real> sums = vector<Real>::Zero(groups.groups());
  for (index_t row = 0; row < values.size(); ++row) sums[groups.codes()[row]] += values[row];
  return sums;
}

}  // namespace smallarea::detail
