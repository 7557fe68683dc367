#pragma once

#include <functional>
#include <smallarea/core/detail/cholesky.hpp>
#include <vector>

namespace smallarea::detail {

/// The cross products of columns, each centred and of length 1, but for an intercept in the first.
inline matrix<double> scaled_products(matrix<double> columns,
                                      const std::function<void(matrix<double>&)>& change = {}) {
  for (index_t j = 1; j < columns.cols(); ++j) {
    const bool constant = columns.col(j).minCoeff() == columns.col(j).maxCoeff();
    columns.col(j).array() -= constant ? columns(0, j) : columns.col(j).mean();
  }
  if (change) change(columns);
  const matrix<double> products = cross_product(columns);
  const vector<double> scales = products.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
  return scales.asDiagonal() * products * scales.asDiagonal();
}

/// Takes out of a matrix of cross products what a column explains. It returns false, and does
/// nothing, if the column all but follows from those that were taken out before.
inline bool eliminate(matrix<double>& products, index_t column) {
  if (!(products(column, column) > 1e-7)) return false;
  const vector<double> own = products.col(column);
  products -= own * own.transpose() / own[column];
  return true;
}

/// The columns that do not follow from earlier ones. The first is an intercept.
inline std::vector<index_t> independent_columns(const matrix<double>& columns) {
  matrix<double> products = scaled_products(columns);
  std::vector<index_t> kept;
  for (index_t j = 0; j < columns.cols(); ++j) {
    if (eliminate(products, j)) kept.push_back(j);
  }
  return kept;
}

}  // namespace smallarea::detail
