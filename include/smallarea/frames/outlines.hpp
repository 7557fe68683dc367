#pragma once

#include <array>
#include <vector>

namespace smallarea {

/// The corners of a closed line, as x and y.
using ring = std::vector<std::array<double, 2>>;
/// An outer ring, and then any holes.
using polygon = std::vector<ring>;
/// The shape of one feature of a map. It is empty if the feature has none.
using outline = std::vector<polygon>;

}  // namespace smallarea
