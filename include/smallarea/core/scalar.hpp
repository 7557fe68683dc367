#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <smallarea/core/detail/target.hpp>
#include <string_view>
#include <type_traits>

namespace smallarea {

/// The signed type of counts and positions, the same as Eigen's.
using index_t = std::ptrdiff_t;

/// A floating-point type: float, double, long double or a Boost.Multiprecision number.
template <class Real>
concept real_scalar =
    std::is_default_constructible_v<Real> && !std::is_array_v<Real> &&
    std::numeric_limits<Real>::is_specialized && !std::numeric_limits<Real>::is_integer &&
    std::totally_ordered<Real> && std::constructible_from<Real, double>;

/// For what is worked out in double alone, such as the checks of a fit. It is a template all the
/// same, so that only the files that call it compile it.
template <class Real>
concept double_precision = std::same_as<Real, double>;

namespace detail {

// Unqualified calls in this namespace find these for built-in types, and a multiprecision type's
// own functions by argument-dependent lookup.
using std::abs;
using std::asin;
using std::atan;
using std::cos;
using std::erfc;
using std::exp;
using std::expm1;
using std::floor;
using std::log;
using std::log1p;
using std::pow;
using std::sin;
using std::sqrt;

template <real_scalar Real>
Real epsilon() {
  return std::numeric_limits<Real>::epsilon();
}

/// epsilon^exponent: tolerances are stated this way so that they follow the scalar type.
template <real_scalar Real>
Real epsilon_to(double exponent) {
  return exp(Real(exponent) * log(epsilon<Real>()));
}

template <real_scalar Real>
Real infinity() {
  return std::numeric_limits<Real>::infinity();
}

template <real_scalar Real>
Real not_a_number() {
  return std::numeric_limits<Real>::quiet_NaN();
}

template <real_scalar Real>
Real pi() {
  return 4 * atan(Real(1));
}

template <real_scalar Real>
Real log_two_pi() {
  return log(2 * pi<Real>());
}

template <real_scalar Real>
bool is_finite(const Real& value) {
  return abs(value) < infinity<Real>();
}

template <real_scalar Real>
Real square(const Real& value) {
  return value * value;
}

template <class Enum>
concept enumeration = std::is_enum_v<Enum>;

/// `names` are those of all the enumerators, in order.
template <enumeration Enum>
constexpr std::string_view name_of(Enum value, std::initializer_list<const char*> names) {
  return names.begin()[static_cast<std::size_t>(value)];
}

}  // namespace detail
}  // namespace smallarea
