#pragma once

#include <map>
#include <smallarea/area_level/area_effects.hpp>

namespace smallarea {

/// Covariates of whole areas, such as the census's means, with a row for each area.
template <real_scalar Real>
struct area_covariates {
  labels areas{};
  matrix<Real> values{};
};

/// What an area's effect shares with other areas' in a unit-level model. Each part has a variance.
template <real_scalar Real>
struct shared_effects {
  /// The survey's labels at further levels of the census, each of which gets a random effect. They
  /// may nest the areas, or cut across them. By default they are all the survey's levels.
  std::optional<std::vector<level>> groups{};
  /// These are standardised, and their coefficients share one variance. An area that is not listed
  /// counts as average.
  area_covariates<Real> shrunk{};
  std::optional<smallarea::neighbours<Real>> neighbours{};
  /// The households in a PSU, which gives the number of PSUs in an area of a census without their
  /// codes. By default it is 100 if that is possible, and under `textbook` the PSUs are infinitely
  /// many.
  std::optional<double> cluster_size{};
  /// Each area's households in the census. If they are needed and not given, a pass counts them.
  std::map<std::string, double> households{};
};

namespace detail {

/// The fit is dense in these units, and a group that cuts across areas has a column for each unit.
inline constexpr index_t most_nested_units = 1000;
inline constexpr index_t most_crossing_units = 50;

/// Each area's group, or nothing if some area has several.
inline std::vector<int> groups_of_areas(const labels& areas, const labels& groups) {
  std::vector<int> of_area(areas.groups(), -1);
  for (index_t row = 0; row < areas.size(); ++row) {
    const int before = std::exchange(of_area[areas.codes()[row]], groups.codes()[row]);
    if (before >= 0 && before != groups.codes()[row]) return {};
  }
  return of_area;
}

/// False of a grouping that has one unit, is the areas themselves, or has too many units.
inline bool suits_effect(const labels& areas, const labels& groups) {
  if (groups.groups() < 2) return false;
  if (groups_of_areas(areas, groups).empty()) return groups.groups() <= most_crossing_units;
  return groups.groups() < areas.groups() && groups.groups() <= most_nested_units;
}

}  // namespace detail
}  // namespace smallarea
