#pragma once

#include <Eigen/SparseCholesky>
#include <smallarea/area_level/detail/spatial_structures.hpp>
#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea::detail {

/// Columns whose sum with standard normal coefficients is an intrinsic CAR effect with a mean
/// variance of 1. With over 100 areas they are its 100 smoothest patterns, and what is rougher is
/// left to the areas' own effects. `weights` says which areas adjoin.
template <double_precision Real>
matrix<Real> spatial_basis(const sparse_matrix<Real>& weights) {
  constexpr index_t most_columns = 100;
  constexpr int rounds = 8;
  const index_t count = weights.rows();
  sparse_matrix<Real> adjoining = weights + sparse_matrix<Real>(weights.transpose());
  adjoining.coeffs() = 1;
  const std::vector<std::vector<int>> parts = connected_parts(adjoining);
  // The precision is singular. Tying down one area of each part changes only the parts' means.
  vector<Real> diagonal = adjoining * vector<Real>::Ones(count);
  for (const std::vector<int>& part : parts) diagonal[part[0]] += 1;
  const Eigen::SimplicialLDLT<sparse_matrix<Real>> precision{
      sparse_matrix<Real>(diagonal.asDiagonal()) - adjoining};
  const auto centred = [&](matrix<Real> columns) {
    for (const std::vector<int>& part : parts) {
      const matrix<Real> own = columns(part, Eigen::indexing::all);
      columns(part, Eigen::indexing::all) = own.rowwise() - own.colwise().mean();
    }
    return columns;
  };

  // Subspace iteration. Each round ends with C Q (Q'CQ)^-1/2, a root of the covariance C within the
  // span of Q.
  matrix<Real> basis(count, std::min(count - std::ssize(parts), most_columns));
  random_stream{}.fill_normal(
      std::span<Real>{basis.data(), static_cast<std::size_t>(basis.size())});
  for (int round = 0; round < rounds; ++round) {
    basis = centred(std::move(basis));
    basis *= cholesky<Real>{cross_product(basis)}.inverse_upper();
    const matrix<Real> image = centred(precision.solve(basis));
    basis = image * cholesky<Real>{basis.transpose() * image}.inverse_upper();
  }
  return basis * sqrt(static_cast<Real>(count) / basis.squaredNorm());
}

}  // namespace smallarea::detail
