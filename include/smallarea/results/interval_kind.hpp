#pragma once

#include <smallarea/mcmc/detail/chain_set.hpp>

namespace smallarea {

enum class interval_kind {
  equal_tailed,
  hpd,  ///< Highest posterior density: the shortest interval.
};

constexpr std::string_view to_string(interval_kind kind) {
  constexpr std::array<std::string_view, 2> names{"equal-tailed", "hpd"};
  return names[static_cast<std::size_t>(kind)];
}

struct interval {
  double lower;
  double upper;
};

}  // namespace smallarea
