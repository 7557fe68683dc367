#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <smallarea/core/matrix.hpp>

// Factorisations of the small matrices that sufficient statistics lead to.
namespace smallarea::detail {

/// Overwrites A, of which only the upper triangle is read, with the U of A = U'U. Returns false if
/// A is not positive definite.
template <real_scalar Real>
bool factorise_in_place(matrix<Real>& a) {
  const Eigen::LLT<Eigen::Ref<matrix<Real>>, Eigen::Upper> factor{a};
  a.template triangularView<Eigen::StrictlyLower>().setZero();
  return factor.info() == Eigen::Success && (a.diagonal().array() > 0).all();  // NaN fails too.
}

template <real_scalar Real>
matrix<Real> invert_upper(const matrix<Real>& upper) {
  return upper.template triangularView<Eigen::Upper>().solve(
      matrix<Real>::Identity(upper.rows(), upper.cols()));
}

/// A = U'U for a positive definite A, of which only the upper triangle is read.
template <real_scalar Real>
class cholesky {
 public:
  cholesky() = default;
  explicit cholesky(matrix<Real> input)
      : upper_{std::move(input)}, positive_{factorise_in_place(upper_)} {}

  /// False if the matrix was not positive definite, in which case nothing else may be called.
  [[nodiscard]] bool positive() const { return positive_; }
  [[nodiscard]] index_t size() const { return upper_.rows(); }
  [[nodiscard]] const matrix<Real>& upper() const { return upper_; }

  [[nodiscard]] Real log_determinant() const {
    Real sum = 0;
    for (index_t j = 0; j < size(); ++j) sum += log(upper_(j, j));
    return 2 * sum;
  }

  /// U'^-1 b, whose squared norm is b' A^-1 b.
  [[nodiscard]] vector<Real> whiten(vector<Real> b) const {
    upper_.transpose().template triangularView<Eigen::Lower>().solveInPlace(b);
    return b;
  }

  /// U^-1 z, which has covariance A^-1 when z is standard normal.
  [[nodiscard]] vector<Real> colour(vector<Real> z) const {
    upper_.template triangularView<Eigen::Upper>().solveInPlace(z);
    return z;
  }

  [[nodiscard]] vector<Real> solve(vector<Real> b) const { return colour(whiten(std::move(b))); }
  [[nodiscard]] matrix<Real> inverse_upper() const { return invert_upper(upper_); }

  [[nodiscard]] matrix<Real> inverse() const {
    const matrix<Real> root = inverse_upper();
    return root * root.transpose();
  }

 private:
  matrix<Real> upper_;
  bool positive_ = true;
};

/// X'X.
template <real_scalar Real>
matrix<Real> cross_product(const matrix<Real>& x) {
  matrix<Real> result = matrix<Real>::Zero(x.cols(), x.cols());
  result.template selfadjointView<Eigen::Upper>().rankUpdate(x.transpose());
  for (index_t j = 0; j < x.cols(); ++j) {
    for (index_t i = 0; i < j; ++i) result(j, i) = result(i, j);
  }
  return result;
}

/// X' diag(weights) X, for weights that are not negative.
template <real_scalar Real>
matrix<Real> cross_product(const matrix<Real>& x, const vector<Real>& weights) {
  const vector<Real> roots = weights.cwiseSqrt();
  constexpr index_t block = 2048;  // A scaled copy of so many rows stays in the cache.
  if (x.rows() <= 2 * block) return cross_product<Real>(roots.asDiagonal() * x);
  matrix<Real> result = matrix<Real>::Zero(x.cols(), x.cols());
  matrix<Real> scaled;
  for (index_t first = 0; first < x.rows(); first += block) {
    scaled = x.middleRows(first, std::min(block, x.rows() - first));
    for (index_t j = 0; j < x.cols(); ++j)
      scaled.col(j).array() *= roots.segment(first, scaled.rows()).array();
    result += cross_product(scaled);
  }
  return result;
}

/// The inverse of a square matrix that need not be symmetric.
template <real_scalar Real>
matrix<Real> invert_general(const matrix<Real>& a) {
  return a.partialPivLu().inverse();
}

template <real_scalar Real>
struct generalised_inverse {
  matrix<Real> root;  ///< root * root' is a generalised inverse; it has a column for each rank.
  [[nodiscard]] index_t rank() const { return root.cols(); }
};

/// Inverts a positive semi-definite matrix by pivoted elimination, leaving out the directions
/// whose pivot is below tolerance * scale[j].
template <real_scalar Real>
generalised_inverse<Real> invert_semidefinite(matrix<Real> a, const vector<Real>& scale,
                                              const Real& tolerance) {
  const index_t size = a.rows();
  matrix<Real> directions = matrix<Real>::Identity(size, size);
  matrix<Real> root(size, size);
  index_t rank = 0;
  for (; rank < size; ++rank) {
    index_t best = 0;
    for (index_t j = 1; j < size; ++j) {
      if (a(j, j) * scale[best] > a(best, best) * scale[j]) best = j;
    }
    if (!(a(best, best) > tolerance * scale[best])) break;
    const Real length = sqrt(a(best, best));
    const vector<Real> column = a.col(best) / length;
    root.col(rank) = directions.col(best) / length;
    for (index_t j = 0; j < size; ++j) {
      a.col(j) -= column[j] * column;
      directions.col(j) -= column[j] * root.col(rank);
    }
    a(best, best) = 0;
  }
  return {root.leftCols(rank)};
}

/// R with R R' = A, for a positive semi-definite A. It has a column for each rank.
template <real_scalar Real>
matrix<Real> covariance_root(const matrix<Real>& a) {
  return a * invert_semidefinite<Real>(a, a.diagonal(), epsilon_to<Real>(0.8)).root;
}

}  // namespace smallarea::detail
