#pragma once

#include <smallarea/results/detail/normality_tests.hpp>

namespace smallarea {

template <real_vector Vector>
normality check_normality(const Vector& residuals) {
  const vector<double> values = detail::to_vector<double>(residuals);
  detail::require_at_least("check_normality", "number of residuals", values.size(), 2);
  detail::require_all("check_normality", "residuals", values);
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  return detail::check_sorted(sorted);
}

}  // namespace smallarea
