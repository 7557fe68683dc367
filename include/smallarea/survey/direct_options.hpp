#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea {

/// Known populations: a row for each area, or for each area and post-stratum.
template <real_scalar Real>
struct population_counts {
  labels areas{};
  vector<Real> counts{};
  labels poststrata{};
};

enum class direct_interval {
  /// Wilson's interval for rates, on the sample size over a design effect that the areas pool; and
  /// `t` for the rest.
  wilson,
  t,       ///< Student's t, on the area's PSUs less its strata.
  normal,  ///< The estimate plus and minus 1.96 standard errors.
};

constexpr std::string_view to_string(direct_interval kind) {
  constexpr std::array<std::string_view, 3> names{"wilson", "t", "normal"};
  return names[static_cast<std::size_t>(kind)];
}

template <real_scalar Real>
struct direct_options {
  /// By default the mean and, with a poverty line, FGT0, FGT1 and FGT2.
  std::vector<indicator> indicators{};
  per_row<Real> line{};
  per_row<Real> size{};         ///< Household sizes, to count people instead of households.
  per_row<Real> denominator{};  ///< For indicator::ratio().
  std::string level = "area";
  std::vector<smallarea::level> levels{};  ///< Further groupings to report by.
  bool overall = false;                    ///< Also report the whole survey, as "all".
  /// If not empty, the rows to use. The others' PSUs still count in the variance.
  std::vector<bool> subset{};
  /// If given, an area's mean and FGT divide by its known population (Horvitz-Thompson) instead of
  /// by the sum of its weights.
  population_counts<Real> population{};
  /// Add the column "deff": the variance over that of a simple random sample of the same size.
  bool design_effects = false;
  smallarea::executor executor{};
  direct_interval interval = direct_interval::wilson;
};

}  // namespace smallarea
