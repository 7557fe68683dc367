#pragma once

#include <Eigen/Core>
#include <ranges>
#include <smallarea/core/detail/access.hpp>
#include <smallarea/core/error.hpp>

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

/// The same, of integers.
template <class Vector>
concept integer_vector =
    std::integral<typename Vector::value_type> &&
    !std::convertible_to<const Vector&, std::string_view> &&
    (std::ranges::contiguous_range<const Vector> || Vector::IsVectorAtCompileTime != 0);

template <class Vector>
concept number_vector = real_vector<Vector> || integer_vector<Vector>;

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

template <class Matrix>
concept memory_view = real_matrix<Matrix> &&(Matrix::Flags& Eigen::DirectAccessBit) != 0 &&
                      !requires(const Matrix& input) {
  input.nestedExpression();
};

/// What to keep of an argument. A block or an expression may refer to a temporary, so it is
/// evaluated.
template <class Argument>
requires real_matrix<std::remove_cvref_t<Argument>>
using stored_matrix =
    std::conditional_t<std::is_reference_v<Argument> || memory_view<std::remove_cvref_t<Argument>>,
                       Argument, typename std::remove_cvref_t<Argument>::PlainObject>;

template <real_scalar Real, number_vector Vector>
vector<Real> to_vector(const Vector& input) {
  vector<Real> result(static_cast<index_t>(input.size()));
  if constexpr (requires { input.derived(); }) {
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

}  // namespace smallarea
