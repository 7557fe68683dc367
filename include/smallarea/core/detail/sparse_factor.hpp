#pragma once

#include <Eigen/SparseCholesky>
#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/detail/pack.hpp>
#include <smallarea/core/executor.hpp>

namespace smallarea::detail {

template <real_scalar Real>
using sparse_matrix = Eigen::SparseMatrix<Real>;

/// A symmetric matrix times some columns, which are stored by rows.
template <real_scalar Real, real_matrix Rows>
SMALLAREA_FLATTEN Rows symmetric_product(const sparse_matrix<Real>& a, const Rows& x) {
  Rows result(x.rows(), x.cols());
  Eigen::Matrix<Real, 1, Rows::ColsAtCompileTime> sum = x.row(0);
  for (index_t i = 0; i < x.rows(); ++i) {
    sum.setZero();
    for (typename sparse_matrix<Real>::InnerIterator entry{a, i}; entry; ++entry)
      sum += entry.value() * x.row(entry.row());
    result.row(i) = sum;
  }
  return result;
}

/// Eigen's P A P' = L L' of positive definite matrices that share a pattern, with what it lacks:
/// solutions for many columns at once, selected entries of the inverse, and constraints.
///
/// Under constraints K' u = 0, the inverse stands for the covariance of u ~ N(0, A^-1) given them,
/// and the determinant, up to a constant, for that of A on their subspace.
template <real_scalar Real>
class sparse_factor {
 public:
  /// Columns are solved this many at a time, so that each entry of L is loaded once for all.
  static constexpr index_t width = 16;
  using strip = Eigen::Matrix<Real, Eigen::Dynamic, width, Eigen::RowMajor>;

  /// `constraints` has the columns of K, if there are any.
  void factorise(const sparse_matrix<Real>& a, const row_matrix<Real>& constraints = {}) {
    checkpoint();
    if (!std::exchange(analysed_, true)) llt_.analyzePattern(a);
    llt_.factorize(a);
    if (llt_.info() != Eigen::Success) throw fit_error{"the effects' precision is singular"};
    log_determinant_ = 0;
    for (index_t j = 0; j < size(); ++j) log_determinant_ += 2 * log(lower().valuePtr()[start(j)]);
    if (constraints.cols() == 0) return;
    const matrix<Real> white = pass(constraints, true, false);
    const cholesky<Real> gram{cross_product(white)};
    if (!gram.positive()) throw fit_error{"the effects' constraints are singular"};
    log_determinant_ += gram.log_determinant();
    barred_white_ = white * gram.inverse_upper();
    barred_ = pass(barred_white_, false, true);
  }

  [[nodiscard]] const Real& log_determinant() const { return log_determinant_; }

  template <real_matrix Rows>
  [[nodiscard]] Rows solve(Rows b) const {
    if (barred_.cols() > 0) return pass(whiten(std::move(b)), false, true);
    return pass(std::move(b), true, true);
  }
  /// Columns whose inner products are b' A^-1 b.
  template <real_matrix Rows>
  [[nodiscard]] Rows whiten(Rows b) const {
    return allowed(pass(std::move(b), true, false));
  }
  /// Columns with covariance A^-1, from standard normal ones.
  template <real_matrix Rows>
  [[nodiscard]] Rows colour(Rows z) const {
    return pass(allowed(std::move(z)), false, true);
  }

  /// The inverse's entries on a pattern that lies within the matrix's own.
  [[nodiscard]] sparse_matrix<Real> selected_inverse(sparse_matrix<Real> pattern) const {
    std::vector<Real> inverse(lower().nonZeros());
    for (index_t end = size(), first = end; end > 0; end = first) {
      for (first = end - 1; first > 0 && continues(first);) --first;
      invert_columns(first, end - first, inverse);
    }
    const int* const rows = lower().innerIndexPtr();
    for (index_t j = 0; j < size(); ++j) {
      for (typename sparse_matrix<Real>::InnerIterator entry{pattern, j}; entry; ++entry) {
        const int column = std::min(place(j), place(entry.row()));
        const int row = std::max(place(j), place(entry.row()));
        entry.valueRef() =
            inverse[std::lower_bound(rows + start(column), rows + start(column + 1), row) - rows];
        if (barred_.cols() > 0) entry.valueRef() -= barred_.row(j).dot(barred_.row(entry.row()));
      }
    }
    return pattern;
  }

 private:
  /// Each column has its diagonal first, and then its rows in order.
  [[nodiscard]] const sparse_matrix<Real>& lower() const {
    return llt_.matrixL().nestedExpression();
  }
  [[nodiscard]] index_t size() const { return llt_.rows(); }
  [[nodiscard]] index_t start(index_t column) const { return lower().outerIndexPtr()[column]; }
  [[nodiscard]] int place(index_t row) const { return llt_.permutationP().indices()[row]; }

  /// Whitened columns, less their parts in the directions that the constraints bar.
  template <real_matrix Rows>
  [[nodiscard]] Rows allowed(Rows white) const {
    for (index_t c = 0; c < barred_white_.cols(); ++c) {
      auto part = white.row(0).eval();
      part.setZero();
      for (index_t i = 0; i < size(); ++i) part += barred_white_(i, c) * white.row(i);
      for (index_t i = 0; i < size(); ++i) white.row(i) -= barred_white_(i, c) * part;
    }
    return white;
  }

  template <real_matrix Rows>
  [[nodiscard]] Rows pass(Rows b, bool forward, bool backward) const {
    strip x(size(), width);
    for (index_t first = 0; first < b.cols(); first += width) {
      const index_t count = std::min(width, b.cols() - first);
      if (count < width) x.setZero();
      for (index_t i = 0; i < size(); ++i) {
        const index_t row = forward ? place(i) : i;
        count == width ? void(x.row(row) = b.row(i).template segment<width>(first))
                       : void(x.row(row).head(count) = b.row(i).tail(count));
      }
      substitute(x, forward, backward);
      for (index_t i = 0; i < size(); ++i) {
        const index_t row = backward ? place(i) : i;
        count == width ? void(b.row(i).template segment<width>(first) = x.row(row))
                       : void(b.row(i).tail(count) = x.row(row).head(count));
      }
    }
    return b;
  }

  SMALLAREA_FLATTEN void substitute(strip& x, bool forward, bool backward) const {
    checkpoint();
    const int* const starts = lower().outerIndexPtr();
    const int* const rows = lower().innerIndexPtr();
    const Real* const values = lower().valuePtr();
    // A store through Eigen's packets may alias anything, so the address is kept apart from x.
    Real* const data = x.data();
    using row = Eigen::Matrix<Real, 1, width>;
    const auto at = [data](index_t i) { return Eigen::Map<row>{data + i * width}; };
    const index_t count = size();
    for (index_t j = 0; j < count && forward; ++j) {
      const row own = at(j) *= Real(1 / values[starts[j]]);
      if (own.cwiseAbs().sum() == 0) continue;
      for (int k = starts[j] + 1, end = starts[j + 1]; k < end; ++k) at(rows[k]) -= values[k] * own;
    }
    // Two sums at once hide the latency of each.
    for (index_t j = count - 1; j >= 0 && backward; --j) {
      row even = at(j);
      row odd = row::Zero();
      int k = starts[j + 1] - 1;
      for (; k > starts[j] + 1; k -= 2) {
        even -= values[k] * at(rows[k]);
        odd -= values[k - 1] * at(rows[k - 1]);
      }
      if (k > starts[j]) even -= values[k] * at(rows[k]);
      at(j) = (even + odd) * Real(1 / values[starts[j]]);
    }
  }

  /// True if a column has just the rows that the one before has below its diagonal.
  [[nodiscard]] bool continues(index_t j) const {
    return start(j) - start(j - 1) == start(j + 1) - start(j) + 1 &&
           lower().innerIndexPtr()[start(j - 1) + 1] == j;
  }

  /// Takahashi's recurrence for a run of such columns, as dense products. Later columns are done.
  void invert_columns(index_t first, index_t count, std::vector<Real>& inverse) const {
    const int* const rows = lower().innerIndexPtr();
    const index_t below = start(first + 1) - start(first) - count;
    const int* const later = rows + start(first) + count;
    if (below > 200) checkpoint();
    matrix<Real> known(below, below);
    for (index_t j = 0; j < below; ++j) {
      const int* at = rows + start(later[j]);
      const int* const end = rows + start(later[j] + 1);
      for (index_t i = j; i < below; ++i, ++at) {
        if (*at != later[i]) at = std::lower_bound(at, end, later[i]);
        known(i, j) = known(j, i) = inverse[at - rows];
      }
    }
    // Below the columns' own triangle T comes B. These rows become T^-1 and B T^-1.
    matrix<Real> part = matrix<Real>::Identity(count + below, count);
    for (index_t j = count - 1; j >= 0; --j) {
      const Eigen::Map<const vector<Real>> column{lower().valuePtr() + start(first + j),
                                                  count + below - j};
      part.col(j).tail(below) = column.tail(below);
      part.col(j) -= part.rightCols(count - 1 - j) * column.segment(1, count - 1 - j);
      part.col(j) /= column[0];
    }
    matrix<Real> found = part;
    found.bottomRows(below) = known * part.bottomRows(below);
    found.topRows(count) = (part.transpose() * found).eval();
    found.bottomRows(below) *= Real(-1);
    for (index_t j = 0; j < count; ++j)
      std::copy(found.col(j).begin() + j, found.col(j).end(), inverse.begin() + start(first + j));
  }

  Eigen::SimplicialLLT<sparse_matrix<Real>> llt_;
  bool analysed_ = false;
  Real log_determinant_ = 0;
  row_matrix<Real> barred_white_;  // An orthonormal basis of L^-1 P K.
  row_matrix<Real> barred_;  // What the constraints take off the inverse is its outer product.
};

}  // namespace smallarea::detail
