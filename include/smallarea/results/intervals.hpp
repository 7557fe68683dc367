#pragma once

#include <smallarea/mcmc/detail/chain_set.hpp>

namespace smallarea {

enum class interval_kind {
  equal_tailed,
  hpd,  ///< Highest posterior density: the shortest interval.
};

constexpr std::string_view to_string(interval_kind kind) {
  return detail::name_of(kind, {"equal-tailed", "hpd"});
}

struct interval {
  double lower;
  double upper;
};

}  // namespace smallarea

namespace smallarea::detail {

inline interval sorted_interval(std::span<const double> sorted, interval_kind kind, double mass) {
  if (!(mass > 0 && mass < 1))
    reject("an interval's probability is ", mass, "; expected a number between 0 and 1");
  const index_t count = std::ssize(sorted);
  if (kind == interval_kind::equal_tailed || count < 2) {
    return {sorted_quantile(sorted, (1 - mass) / 2), sorted_quantile(sorted, (1 + mass) / 2)};
  }
  const index_t gap =
      std::clamp(static_cast<index_t>(std::nearbyint(mass * static_cast<double>(count))),
                 index_t{1}, count - 1);
  index_t best = 0;
  for (index_t first = 1; first + gap < count; ++first) {
    // Ties are common in a rate, and rounding must not decide them.
    if (sorted[first + gap] - sorted[first] < (sorted[best + gap] - sorted[best]) * (1 - 1e-9))
      best = first;
  }
  return {sorted[best], sorted[best + gap]};
}

}  // namespace smallarea::detail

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
