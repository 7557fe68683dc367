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

enum class spatial_effects {
  sar,   ///< A simultaneous autoregression, u = rho W u + v.
  bym2,  ///< A scaled intrinsic CAR and an independent part (Riebler and others, 2016).
};

/// How an area departs, period by period, from its lasting effect.
enum class time_effects {
  ar1,  ///< A stationary autoregression (Rao and Yu, 1994).
  independent,
  /// An area's effects in all the periods have any covariance, and take the place of its lasting
  /// one. With outcomes as the periods, that is the multivariate Fay-Herriot model.
  unstructured,
};

constexpr std::string_view to_string(spatial_effects kind) {
  return kind == spatial_effects::sar ? "sar" : "bym2";
}

constexpr std::string_view to_string(time_effects kind) {
  return detail::name_of(kind, {"ar1", "independent", "unstructured"});
}

/// How the effects of a Fay-Herriot model are correlated. Each area has one. A model with larger
/// areas has another for each of those, and a model with periods one for each area in each period.
template <real_scalar Real = double>
struct area_effects {
  /// Without them, the areas' own effects are independent.
  std::optional<smallarea::neighbours<Real>> neighbours{};
  spatial_effects spatial = spatial_effects::sar;
  time_effects time = time_effects::ar1;
};

}  // namespace smallarea
