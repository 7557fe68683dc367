#pragma once

#include <Eigen/Core>
#include <memory>
#include <ranges>
#include <smallarea/core/error.hpp>
#include <smallarea/core/scalar.hpp>
#include <span>
#include <type_traits>
#include <utility>

namespace smallarea {

template <real_scalar Real>
using vector = Eigen::Matrix<Real, Eigen::Dynamic, 1>;

template <real_scalar Real>
using matrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

/// Any Eigen matrix or expression of real numbers, dense or sparse.
template <class Matrix>
concept real_matrix = real_scalar<typename Matrix::Scalar> && requires(const Matrix& input) {
  input.derived();
  { input.rows() } -> std::convertible_to<index_t>;
  { input.cols() } -> std::convertible_to<index_t>;
};

namespace detail {

template <class Vector>
concept contiguous_reals = !real_matrix<Vector> && std::ranges::contiguous_range<const Vector> &&
                           real_scalar<std::ranges::range_value_t<const Vector>>;

template <class Vector>
concept eigen_reals = real_matrix<Vector> &&(Vector::IsVectorAtCompileTime != 0);

}  // namespace detail

/// An Eigen vector or vector expression, or a contiguous range such as std::vector or std::span.
template <class Vector>
concept real_vector = detail::eigen_reals<Vector> || detail::contiguous_reals<Vector>;

namespace detail {

template <class Input>
concept real_input = real_matrix<Input> || contiguous_reals<Input>;

template <real_input Input>
struct scalar_traits {
  using type = std::remove_cv_t<typename Input::value_type>;
};

template <real_input Input>
requires real_matrix<Input>
struct scalar_traits<Input> {
  using type = std::remove_cv_t<typename Input::Scalar>;
};

}  // namespace detail

/// The scalar type of a vector or matrix.
template <detail::real_input Input>
using scalar_of = typename detail::scalar_traits<Input>::type;

namespace detail {

template <real_scalar Real>
using row_vector = Eigen::Matrix<Real, 1, Eigen::Dynamic>;

template <real_scalar Real>
using row_matrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <real_scalar Real, real_vector Vector>
vector<Real> to_vector(const Vector& input) {
  vector<Real> result(static_cast<index_t>(input.size()));
  if constexpr (real_matrix<Vector>) {
    result = input.template cast<Real>();
  } else {
    for (index_t i = 0; i < result.size(); ++i) result[i] = static_cast<Real>(input.data()[i]);
  }
  return result;
}

template <real_scalar Real, real_matrix Matrix>
matrix<Real> to_matrix(const Matrix& input) {
  return matrix<Real>(input.template cast<Real>());
}

template <real_scalar Real>
std::span<const Real> as_span(const vector<Real>& input) {
  return {input.data(), static_cast<std::size_t>(input.size())};
}

template <real_scalar Real>
void require_all(std::string_view function, std::string_view argument, const vector<Real>& input,
                 number_rule rule = number_rule::finite) {
  for (index_t i = 0; i < input.size(); ++i) require(function, argument, i, input[i], rule);
}

template <real_scalar Real>
void require_finite(std::string_view function, std::string_view argument,
                    const matrix<Real>& input) {
  if (is_finite<Real>(input.sum())) return;
  for (index_t column = 0; column < input.cols(); ++column) {
    for (index_t row = 0; row < input.rows(); ++row) {
      if (is_finite(input(row, column))) continue;
      reject(function, ": ", argument, '(', row, ", ", column, ") = ", input(row, column),
             "; expected a finite number");
    }
  }
}

}  // namespace detail

/// An optional argument that is one number for all rows, or a number for each row.
///
/// A named contiguous vector is referred to, not copied, and must outlive this object.
/// Temporaries and expressions are stored.
template <real_scalar Real>
class per_row {
 public:
  per_row() = default;
  per_row(Real value) : constant_{std::move(value)}, given_{true} {}

  template <class Vector>
  requires real_vector<std::remove_cvref_t<Vector>>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): the constraint excludes per_row.
  per_row(Vector&& values) : given_{true}, varies_{true} {
    using plain = std::remove_cvref_t<Vector>;
    if constexpr (std::is_lvalue_reference_v<Vector> && std::same_as<scalar_of<plain>, Real> &&
                  (detail::contiguous_reals<plain> || std::same_as<plain, vector<Real>>)) {
      values_ = {values.data(), static_cast<std::size_t>(values.size())};
    } else {
      owned_ = std::make_shared<const vector<Real>>(detail::to_vector<Real>(values));
      values_ = detail::as_span(*owned_);
    }
  }

  [[nodiscard]] bool given() const { return given_; }

  /// The value in a row; 1 when none was given.
  const Real& operator[](index_t row) const { return varies_ ? values_[row] : constant_; }

  void detail_check_length(std::string_view function, std::string_view argument,
                           index_t rows) const {
    if (varies_) detail::require_length(function, argument, std::ssize(values_), rows);
  }

  /// Throws input_error unless there is a valid value for each of `rows` rows.
  void detail_check(std::string_view function, std::string_view argument, index_t rows,
                    number_rule rule) const {
    detail_check_length(function, argument, rows);
    for (index_t row = 0; row < (varies_ ? rows : 1); ++row) {
      detail::require(function, argument, row, (*this)[row], rule);
    }
  }

  /// The checked values, one for each row.
  [[nodiscard]] vector<Real> detail_expand(std::string_view function, std::string_view argument,
                                           index_t rows, number_rule rule) const {
    detail_check(function, argument, rows, rule);
    vector<Real> result(rows);
    for (index_t row = 0; row < rows; ++row) result[row] = (*this)[row];
    return result;
  }

 private:
  Real constant_ = 1;
  std::shared_ptr<const vector<Real>> owned_;
  std::span<const Real> values_;
  bool given_ = false;
  bool varies_ = false;
};

}  // namespace smallarea
