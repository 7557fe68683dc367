#pragma once

#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea {
namespace detail {

/// One household's term in the mean or in an FGT indicator. Poor means strictly below the line.
template <real_scalar Real>
Real household_term(const indicator& which, const Real& welfare, const Real& line) {
  if (which.kind() == indicator::family::mean) return welfare;
  if (!(welfare < line)) return 0;
  return pow(Real((line - welfare) / line), Real(which.parameter()));
}

}  // namespace detail

template <real_scalar Real>
struct household_weights {
  per_row<Real> weight{};  ///< Sampling weights.
  per_row<Real> size{};    ///< Household sizes, to count people instead of households.
};

/// The Foster-Greer-Thorbecke indicator: the mean of ((line - welfare) / line)^alpha over those
/// strictly below their line, and of 0 over the rest. Negative welfare gives a gap above 1.
template <real_vector Vector>
scalar_of<Vector> fgt(const Vector& welfare, const per_row<scalar_of<Vector>>& line, double alpha,
                      const household_weights<scalar_of<Vector>>& weights = {}) {
  using Real = scalar_of<Vector>;
  using Sum = std::conditional_t<std::same_as<Real, float>, double, Real>;
  const indicator which = indicator::fgt(alpha);
  const auto rows = static_cast<index>(welfare.size());
  if (!line.given()) detail::reject("fgt: no poverty line was given");
  line.check("fgt", "line", rows, number_rule::positive);
  weights.weight.check("fgt", "weight", rows, number_rule::non_negative);
  weights.size.check("fgt", "size", rows, number_rule::non_negative);
  const per_row<Real> values{welfare};
  values.check("fgt", "welfare", rows, number_rule::finite);
  Sum poverty = 0;
  Sum people = 0;
  for (index row = 0; row < rows; ++row) {
    const Sum count = Sum(weights.weight[row]) * Sum(weights.size[row]);
    poverty += count * detail::household_term<Sum>(which, values[row], line[row]);
    people += count;
  }
  if (people == 0) detail::reject("fgt: no household has a weight and a size above zero");
  return static_cast<Real>(poverty / people);
}

}  // namespace smallarea
