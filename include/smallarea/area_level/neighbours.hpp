#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// Which areas adjoin which, as pairs of labels. Each area's weights are scaled to add up to 1.
template <real_scalar Real = double>
struct neighbours {
  labels from;
  labels to;
  /// Without weights, a pair counts in both directions however it is listed.
  per_row<Real> weight{};
};

}  // namespace smallarea
