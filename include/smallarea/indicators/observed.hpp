#pragma once

#include <smallarea/indicators/detail/distribution.hpp>

namespace smallarea {

/// Any indicator of observed welfare, such as indicator::gini(); NaN where it is undefined.
template <real_vector Vector>
scalar_of<Vector> observed(const indicator& which, const Vector& welfare,
                           const per_row<scalar_of<Vector>>& line = {},
                           const household_weights<scalar_of<Vector>>& weights = {}) {
  using Real = scalar_of<Vector>;
  const vector<Real> values = detail::to_vector<Real>(welfare);
  const index_t rows = values.size();
  detail::resolve_indicators({which}, line.given() ? 1 : 0);
  detail::require_all("observed", "welfare", values);
  detail::check_households("observed", rows, line, weights);
  std::vector<index_t> order(rows);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](index_t row) { return values[row]; });
  detail::distribution_store<Real> sorted;
  for (const index_t row : order)
    sorted.add(values[row], weights.weight[row] * weights.size[row], line[row]);
  return detail::evaluate(which, sorted.view(), false);
}

template <integer_vector Vector>
double observed(const indicator& which, const Vector& welfare, const per_row<double>& line = {},
                const household_weights<double>& weights = {}) {
  return observed(which, detail::to_vector<double>(welfare), line, weights);
}

}  // namespace smallarea
