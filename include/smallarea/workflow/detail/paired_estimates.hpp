#pragma once

#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/workflow/detail/key_checks.hpp>
#include <smallarea/workflow/detail/stored_levels.hpp>

// Two tables' estimates of the same things, side by side.
namespace smallarea::detail::steps {

struct estimate_pair {
  estimate<double> own;
  estimate<double> other;

  /// It is NaN if either has no standard error. One of 0, as from a sample with nobody poor, is
  /// none.
  [[nodiscard]] double z() const {
    if (!(own.se > 0 && other.se > 0)) return not_a_number<double>();
    return (own.value - other.value) / std::hypot(*own.se, *other.se);
  }
};

/// The pairs of one indicator at one level.
using pair_group = std::vector<estimate_pair>;

/// Matches the levels by name, or if they share none by their areas.
inline std::vector<pair_group> paired_estimates(const frame& first, const frame& second,
                                                const teller& tell) {
  const stored_levels own{first};
  const stored_levels others{second};
  std::vector<pair_group> groups;
  for (const std::string& level : own.names()) {
    std::optional<std::string> same = others.find(level);
    if (!same && level == own.names()[0] && !own.find(others.names()[0]))
      same = others.closest_to(own.areas(level));
    if (!same) continue;
    std::map<std::pair<std::string, std::string>, estimate<double>> theirs;
    for (const estimate<double>& row : read_estimates(respelt(rows_at(second, *same), "area",
                                                              key_matcher{own.areas(level)}, tell))
                                           .rows)
      theirs[{row.area, row.indicator}] = row;
    label_index indicators;
    const std::size_t before = groups.size();
    for (const estimate<double>& row : read_estimates(rows_at(first, level)).rows) {
      const auto found = theirs.find({row.area, row.indicator});
      if (found == theirs.end() || !is_finite(row.value - found->second.value)) continue;
      const std::size_t group = before + indicators.add(row.indicator);
      groups.resize(before + indicators.size());
      groups[group].push_back({row, found->second});
    }
  }
  return groups;
}

inline frame pairs_table(const std::vector<pair_group>& groups) {
  row_table table{"the comparison",
                  {"level", "area", "indicator", "estimate", "se", "other", "other_se", "other_n",
                   "difference", "z"},
                  3};
  for (const pair_group& group : groups) {
    for (const estimate_pair& pair : group)
      table.add(pair.own.level, pair.own.area, pair.own.indicator, pair.own.value, pair.own.se,
                pair.other.value, pair.other.se, pair.other.n, pair.own.value - pair.other.value,
                pair.z());
  }
  return std::move(table).finish();
}

/// How many pairs have a z, and how many of those are beyond its 95% limits.
inline std::array<index_t, 2> count_beyond(const pair_group& group) {
  return {
      std::ranges::count_if(group, [](const estimate_pair& pair) { return is_finite(pair.z()); }),
      std::ranges::count_if(group,
                            [](const estimate_pair& pair) { return abs(pair.z()) > normal_95; })};
}

}  // namespace smallarea::detail::steps
