#pragma once

#include <smallarea/core/vectors.hpp>

namespace smallarea {

/// An optional argument that is one number for all rows, or a number for each row.
///
/// The numbers may be integers or reals of any type. They are copied, and copies of this object
/// share them. Only a std::span of Real is referred to, and what it views must outlive this object.
template <real_scalar Real>
class per_row {
 public:
  per_row() = default;
  per_row(Real value) : constant_{std::move(value)}, given_{true} {}

  template <number_vector Vector>
  per_row(const Vector& values) : given_{true}, varies_{true} {
    if constexpr (std::same_as<Vector, std::span<Real>> ||
                  std::same_as<Vector, std::span<const Real>>) {
      values_ = values;
    } else {
      owned_ = std::make_shared<const vector<Real>>(detail::to_vector<Real>(values));
      values_ = detail::as_span(*owned_);
    }
  }

  [[nodiscard]] bool given() const { return given_; }
  /// The number of rows, unless one number stands for all.
  [[nodiscard]] std::optional<index_t> rows() const {
    return varies_ ? std::optional{std::ssize(values_)} : std::nullopt;
  }
  /// The value in a row; 1 when none was given.
  const Real& operator[](index_t row) const { return varies_ ? values_[row] : constant_; }

 private:
  Real constant_ = 1;
  std::shared_ptr<const vector<Real>> owned_;
  std::span<const Real> values_;
  bool given_ = false;
  bool varies_ = false;
};

namespace detail {

template <real_scalar Real>
void check_length(const per_row<Real>& values, std::string_view function, std::string_view argument,
                  index_t rows) {
  require_length(function, argument, values.rows().value_or(rows), rows);
}

/// Throws input_error unless there is a valid value for each of `rows` rows.
template <real_scalar Real>
void check_rows(const per_row<Real>& values, std::string_view function, std::string_view argument,
                index_t rows, number_rule rule) {
  check_length(values, function, argument, rows);
  for (index_t row = 0; row < values.rows().value_or(1); ++row)
    require(function, argument, row, values[row], rule);
}

/// The checked values, one for each row.
template <real_scalar Real>
vector<Real> expand_rows(const per_row<Real>& values, std::string_view function,
                         std::string_view argument, index_t rows, number_rule rule) {
  check_rows(values, function, argument, rows, rule);
  vector<Real> result(rows);
  for (index_t row = 0; row < rows; ++row) result[row] = values[row];
  return result;
}

}  // namespace detail
}  // namespace smallarea
