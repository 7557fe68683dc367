#pragma once

#include <smallarea/core/matrix.hpp>
#include <vector>

namespace smallarea::detail {

/// A regression's cross products under Goodnight's sweep operator, which moves a column into or
/// out of the model in O(p^2). The response is the last column.
template <real_scalar Real>
class swept_regression {
 public:
  explicit swept_regression(matrix<Real> cross_products) : a_{std::move(cross_products)} {}

  [[nodiscard]] const Real& squares() const { return a_(a_.rows() - 1, a_.rows() - 1); }
  [[nodiscard]] const matrix<Real>& entries() const { return a_; }

  void toggle(const std::vector<index_t>& columns) {
    for (const index_t k : columns) sweep(a_, k);
  }

  /// The residual sum of squares that toggle() would give, in time that does not depend on p.
  [[nodiscard]] Real squares_after(std::vector<index_t> columns) const {
    const index_t count = std::ssize(columns);
    columns.push_back(a_.rows() - 1);
    matrix<Real> part = a_(columns, columns);
    for (index_t k = 0; k < count; ++k) sweep(part, k);
    return part(count, count);
  }

 private:
  /// The symmetric form: a column in the model has a negative diagonal entry.
  static void sweep(matrix<Real>& a, index_t k) {
    const Real pivot = a(k, k);
    const vector<Real> column = a.col(k);
    for (index_t j = 0; j < a.cols(); ++j) a.col(j) -= Real(column[j] / pivot) * column;
    a.col(k) = column / Real(abs(pivot));
    a.row(k) = column.transpose() / Real(abs(pivot));
    a(k, k) = -1 / pivot;
  }

  matrix<Real> a_;
};

}  // namespace smallarea::detail
