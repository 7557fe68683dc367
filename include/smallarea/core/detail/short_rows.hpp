#pragma once

#include <smallarea/core/detail/target.hpp>
#include <smallarea/core/matrix.hpp>

// Arithmetic on a household's covariates. For so few values, Eigen's loops of unknown length spend
// most of their time on reaching an aligned address, so a row is taken in pieces of fixed length.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Some consecutive values of a row.
template <real_scalar Real, int Length>
struct row_piece {
  using values = Eigen::Array<Real, Length, 1>;

  [[nodiscard]] Eigen::Map<values> of(Real* row) const { return Eigen::Map<values>{row + first}; }
  [[nodiscard]] Eigen::Map<const values> of(const Real* row) const {
    return Eigen::Map<const values>{row + first};
  }

  index_t first;
};

template <real_scalar Real, std::invocable<row_piece<Real, 1>> Visit>
void for_each_piece(index_t columns, const Visit& visit) {
  constexpr int length = 4;
  index_t first = 0;
  for (; first + length <= columns; first += length) visit(row_piece<Real, length>{first});
  for (; first < columns; ++first) visit(row_piece<Real, 1>{first});
}

/// The least and the greatest value in each column of one or more rows.
template <real_scalar Real>
std::array<vector<Real>, 2> column_extremes(const Real* values, index_t rows, index_t columns) {
  const Eigen::Map<const vector<Real>> first{values, columns};
  std::array<vector<Real>, 2> found{first, first};
  Real* const least = found[0].data();
  Real* const greatest = found[1].data();
  for (index_t row = 1; row < rows; ++row) {
    for_each_piece<Real>(columns, [=](auto piece) {
      const auto x = piece.of(values + row * columns).eval();
      piece.of(least) = piece.of(least).min(x);
      piece.of(greatest) = piece.of(greatest).max(x);
    });
  }
  return found;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
