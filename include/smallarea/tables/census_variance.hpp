#pragma once

#include <string_view>

namespace smallarea {

/// How the variance that comes from the pseudo-census is worked out.
enum class census_variance {
  replication,    ///< Each of its replicates is fitted to the margins.
  linearisation,  ///< Each one's effect is taken from the fit's derivatives.
};

constexpr std::string_view to_string(census_variance method) {
  return method == census_variance::replication ? "replication" : "linearisation";
}

}  // namespace smallarea
