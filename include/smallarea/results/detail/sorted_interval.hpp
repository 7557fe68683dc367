#pragma once

#include <smallarea/results/interval_kind.hpp>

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
