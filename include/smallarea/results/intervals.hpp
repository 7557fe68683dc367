#pragma once

#include <smallarea/results/detail/sorted_interval.hpp>

namespace smallarea {

/// The interval that holds a share of one variable's draws.
template <real_vector Vector>
interval credible_interval(const Vector& values, interval_kind kind = interval_kind::equal_tailed,
                           double mass = 0.95) {
  const vector<double> plain = detail::to_vector<double>(values);
  detail::require_at_least("credible_interval", "number of draws", plain.size(), 1);
  detail::require_all("credible_interval", "values", plain);
  return detail::sorted_interval(detail::sorted_copy(detail::as_span(plain)), kind, mass);
}

}  // namespace smallarea
