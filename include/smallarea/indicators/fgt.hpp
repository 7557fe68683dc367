#pragma once

#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea::detail {

/// One household's term in the mean or in an FGT indicator. Poor means strictly below the line.
template <real_scalar Real>
Real household_term(const indicator& which, const Real& welfare, const Real& line) {
  if (which.kind() == indicator::family::mean) return welfare;
  if (!(welfare < line)) return 0;
  return pow(Real((line - welfare) / line), Real(which.parameter()));
}

}  // namespace smallarea::detail

namespace smallarea {

template <real_scalar Real>
struct household_weights {
  per_row<Real> weight{};  ///< Sampling weights.
  per_row<Real> size{};    ///< Household sizes, to count people instead of households.
};

namespace detail {

template <real_scalar Real>
void check_households(std::string_view function, index_t rows, const per_row<Real>& line,
                      const household_weights<Real>& weights) {
  check_rows(line, function, "line", rows, number_rule::positive);
  check_rows(weights.weight, function, "weight", rows, number_rule::non_negative);
  check_rows(weights.size, function, "size", rows, number_rule::non_negative);
}

}  // namespace detail

/// The Foster-Greer-Thorbecke indicator: the mean of ((line - welfare) / line)^alpha over those
/// strictly below their line, and of 0 over the rest. Negative welfare gives a gap above 1.
template <real_vector Vector>
scalar_of<Vector> fgt(const Vector& welfare, const per_row<scalar_of<Vector>>& line, double alpha,
                      const household_weights<scalar_of<Vector>>& weights = {}) {
  using Real = scalar_of<Vector>;
  using Sum = std::conditional_t<std::same_as<Real, float>, double, Real>;
  const indicator which = indicator::fgt(alpha);
  const auto rows = static_cast<index_t>(welfare.size());
  if (!line.given()) detail::reject("fgt: no poverty line was given");
  detail::check_households("fgt", rows, line, weights);
  const per_row<Real> values{welfare};
  detail::check_rows(values, "fgt", "welfare", rows, number_rule::finite);
  Sum poverty = 0;
  Sum people = 0;
  for (index_t row = 0; row < rows; ++row) {
    const Sum count = Sum(weights.weight[row]) * Sum(weights.size[row]);
    poverty += count * detail::household_term<Sum>(which, values[row], line[row]);
    people += count;
  }
  if (people == 0) detail::reject("fgt: no household has a weight and a size above zero");
  return static_cast<Real>(poverty / people);
}

template <integer_vector Vector>
double fgt(const Vector& welfare, const per_row<double>& line, double alpha,
           const household_weights<double>& weights = {}) {
  return fgt(detail::to_vector<double>(welfare), line, alpha, weights);
}

}  // namespace smallarea
