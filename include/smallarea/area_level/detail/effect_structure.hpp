#pragma once

#include <numeric>
#include <smallarea/core/detail/sparse_factor.hpp>

namespace smallarea::detail {

inline constexpr double largest_rho = 0.999;

/// One kind of effect in an area-level model, with covariance A R^-1. Each of the model's rows has
/// one of them. R is a quadratic in a correlation rho, as an autoregression's is in space or time.
template <real_scalar Real>
struct effect_structure {
  std::vector<int> of_row;
  std::array<sparse_matrix<Real>, 3> terms;  ///< Symmetric; all but the first may have no entries.
  row_matrix<Real> constraints{};            ///< Columns to which the effects are orthogonal.
  /// If it is not empty, a symmetric S with det R = det(I - rho S)^2, which is far sparser than R.
  sparse_matrix<Real> root{};

  [[nodiscard]] index_t size() const { return terms[0].rows(); }
  [[nodiscard]] bool correlated() const { return terms[1].nonZeros() > 0; }

  /// R times `own`, plus its derivative times `slope`, plus half its second one times `bend`. The
  /// pattern is always the same.
  [[nodiscard]] sparse_matrix<Real> precision(const Real& rho, const Real& own,
                                              const Real& slope = 0, const Real& bend = 0) const {
    return own * terms[0] + Real(own * rho + slope) * terms[1] +
           Real((own * rho + 2 * slope) * rho + bend) * terms[2];
  }

  /// Each effect's sum over its rows.
  template <real_matrix Rows>
  [[nodiscard]] Rows gather(const Rows& rows) const {
    Rows sums = Rows::Zero(size(), rows.cols());
    for (index_t row = 0; row < rows.rows(); ++row) sums.row(of_row[row]) += rows.row(row);
    return sums;
  }

  /// Each row's effect.
  template <real_matrix Rows>
  [[nodiscard]] Rows spread(const Rows& effects) const {
    Rows rows(std::ssize(of_row), effects.cols());
    for (index_t row = 0; row < rows.rows(); ++row) rows.row(row) = effects.row(of_row[row]);
    return rows;
  }
};

/// 0, 1, 2 and so on.
inline std::vector<int> in_order(index_t count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

template <real_scalar Real>
effect_structure<Real> independent_effects(std::vector<int> of_row) {
  const index_t size = std::ranges::max(of_row) + 1;
  effect_structure<Real> own{std::move(of_row), {}};
  for (sparse_matrix<Real>& term : own.terms) term.resize(size, size);
  own.terms[0].setIdentity();
  return own;
}

/// Stationary AR(1) series of one length, one after another. A is the innovations' variance.
template <real_scalar Real>
effect_structure<Real> serial_effects(index_t series, int length) {
  effect_structure<Real> own = independent_effects<Real>(in_order(series * length));
  std::array<std::vector<Eigen::Triplet<Real>>, 2> entries;
  for (int j = 0; j < own.size(); ++j) {
    if (j % length == 0) continue;
    entries[0].emplace_back(j, j - 1, Real(-1));
    entries[0].emplace_back(j - 1, j, Real(-1));
    if (j % length < length - 1) entries[1].emplace_back(j, j, Real(1));
  }
  for (const int k : {0, 1}) own.terms[k + 1].setFromTriplets(entries[k].begin(), entries[k].end());
  return own;
}

}  // namespace smallarea::detail
