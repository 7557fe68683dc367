#pragma once

#include <smallarea/core/vectors.hpp>
#include <vector>

namespace smallarea::detail {

/// A weighted sum of a model's rows.
template <real_scalar Real>
using row_sum = std::vector<std::pair<index_t, Real>>;

/// A row for each sum.
template <real_scalar Real, real_matrix Rows>
Rows summed(const std::vector<row_sum<Real>>& sums, const Rows& rows) {
  Rows result = Rows::Zero(std::ssize(sums), rows.cols());
  for (index_t k = 0; k < result.rows(); ++k) {
    for (const auto& [row, weight] : sums[k]) result.row(k) += weight * rows.row(row);
  }
  return result;
}

/// The weights of as many sums, from the `first`, as a strip has columns.
template <real_matrix Strip, real_scalar Real>
Strip sum_columns(const std::vector<row_sum<Real>>& sums, index_t first, index_t rows) {
  Strip columns = Strip::Zero(rows, Strip::ColsAtCompileTime);
  for (index_t k = first; k < std::min(first + columns.cols(), std::ssize(sums)); ++k) {
    for (const auto& [row, weight] : sums[k]) columns(row, k - first) += weight;
  }
  return columns;
}

}  // namespace smallarea::detail
