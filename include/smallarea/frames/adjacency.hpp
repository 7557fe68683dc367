#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <smallarea/core/error.hpp>
#include <smallarea/frames/detail/edge_grid.hpp>
#include <smallarea/frames/outlines.hpp>
#include <span>

namespace smallarea {

/// The pairs of outlines that touch, at a border or at one point, each with the lower position
/// first. Two touch if a corner of one is on the other's border, to within a hundred-millionth of
/// the map's width.
inline std::vector<std::pair<index_t, index_t>> touching_pairs(std::span<const outline> shapes) {
  const detail::edge_grid edges{shapes};
  std::set<std::pair<index_t, index_t>> pairs;
  edges.for_each_contact(
      [&](index_t one, index_t other) { pairs.emplace(std::minmax(one, other)); });
  return {pairs.begin(), pairs.end()};
}

}  // namespace smallarea
