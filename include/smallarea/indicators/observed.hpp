#pragma once

#include <numeric>
#include <smallarea/indicators/detail/distribution.hpp>

namespace smallarea {

/// Any indicator of observed welfare, such as indicator::gini(); NaN where it is undefined.
template <real_vector Vector>
scalar_of<Vector> observed(const indicator& which, const Vector& welfare,
                           const household_weights<scalar_of<Vector>>& weights = {},
                           const per_row<scalar_of<Vector>>& line = {}) {
  using Real = scalar_of<Vector>;
  const vector<Real> values = detail::to_vector<Real>(welfare);
  const index rows = values.size();
  detail::resolve_indicators({which}, line.given() ? 1 : 0);
  detail::require_all("observed", "welfare", values);
  weights.weight.check("observed", "weight", rows, number_rule::non_negative);
  weights.size.check("observed", "size", rows, number_rule::non_negative);
  line.check("observed", "line", rows, number_rule::positive);
  std::vector<index> order(rows);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](index row) { return values[row]; });
  detail::distribution_store<Real> sorted;
  for (const index row : order)
    sorted.add(values[row], weights.weight[row] * weights.size[row], line[row]);
  return detail::evaluate(which, sorted.view(), false);
}

}  // namespace smallarea
