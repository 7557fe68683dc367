#pragma once

#include <set>
#include <smallarea/core/error.hpp>
#include <smallarea/frames/outlines.hpp>
#include <span>

namespace smallarea::detail {

/// The least and the greatest of some corners' coordinates.
struct bounding_box {
  void add(const ring& corners) {
    for (const auto& [x, y] : corners) {
      low = {std::min(low[0], x), std::min(low[1], y)};
      high = {std::max(high[0], x), std::max(high[1], y)};
    }
  }
  [[nodiscard]] double diagonal() const { return std::hypot(high[0] - low[0], high[1] - low[1]); }
  [[nodiscard]] double distance(const bounding_box& other) const {
    const auto gap = [&](int axis) {
      return std::max({low[axis] - other.high[axis], other.low[axis] - high[axis], 0.0});
    };
    return std::hypot(gap(0), gap(1));
  }

  std::array<double, 2> low{infinity<double>(), infinity<double>()};
  std::array<double, 2> high{-infinity<double>(), -infinity<double>()};
};

inline bool encloses(const ring& corners, const std::array<double, 2>& point) {
  bool inside = false;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const auto [x, y] = corners[i];
    const auto [next_x, next_y] = corners[(i + 1) % corners.size()];
    if ((y > point[1]) != (next_y > point[1]) &&
        point[0] < x + (next_x - x) * (point[1] - y) / (next_y - y))
      inside = !inside;
  }
  return inside;
}

/// A polygon of one of a map's outlines.
struct map_part {
  polygon rings;
  index_t shape;
  bounding_box box{};
};

/// If a map in degrees reaches the antimeridian, its western polygons are repeated a turn further
/// east, so that they meet the eastern ones.
inline std::vector<map_part> parts_of_map(std::span<const outline> shapes) {
  constexpr double half_turn = 180;
  constexpr double slack = 0.01;
  std::vector<map_part> parts;
  bounding_box whole;
  for (index_t shape = 0; shape < std::ssize(shapes); ++shape) {
    for (const polygon& rings : shapes[shape]) {
      if (!rings.empty() && !rings[0].empty())
        whole.add(parts.emplace_back(map_part{rings, shape}).rings[0]);
    }
  }
  const bool wraps = std::max(-whole.low[0], whole.high[0]) < half_turn + slack &&
                     whole.high[0] - whole.low[0] > 1.5 * half_turn &&
                     std::max(-whole.low[1], whole.high[1]) < half_turn / 2 + slack;
  const auto jumps = [&](const std::array<double, 2>& from, const std::array<double, 2>& to) {
    return abs(to[0] - from[0]) > 1.5 * half_turn && abs(to[0] - from[0]) < 2 * half_turn - slack;
  };
  for (std::size_t k = 0, count = wraps ? parts.size() : 0; k < count; ++k) {
    const ring& outer = parts[k].rings[0];
    const bool straddles = std::ranges::adjacent_find(outer, jumps) != outer.end();
    if (!straddles && std::ranges::max(outer)[0] >= 0) continue;
    if (!straddles) parts.push_back(parts[k]);
    for (ring& corners : (straddles ? parts[k] : parts.back()).rings) {
      for (auto& [x, y] : corners) x += x < 0 ? 2 * half_turn : 0;
    }
  }
  for (map_part& part : parts) part.box.add(part.rings[0]);
  return parts;
}

/// The edges of a map's polygons, filed under the squares of a grid that they pass near.
class edge_grid {
 public:
  explicit edge_grid(const std::vector<map_part>& parts) {
    // Borders that were drawn or simplified apart leave slivers: 2 m of a district 10 km across.
    constexpr double sliver = 2e-4;
    bounding_box whole;
    double length = 0;
    double reaches = 0;
    for (const map_part& part : parts) {
      const double reach = sliver * part.box.diagonal();
      for (const ring& corners : part.rings) {
        whole.add(corners);
        for (std::size_t i = 0; i < corners.size(); ++i) {
          const edge& own = edges_.emplace_back(
              edge{corners[i], corners[(i + 1) % corners.size()], part.shape, reach});
          length += std::hypot(own.to[0] - own.from[0], own.to[1] - own.from[1]);
          reaches += reach;
        }
      }
    }
    if (!is_finite(length))
      reject("a map has a coordinate that is not a finite number. Export it again");
    if (length == 0) return;
    low_ = whole.low;
    // With squares as wide as the average edge, the entries are a few times as many as the edges.
    side_ = std::max(std::max(length, 2 * reaches) / static_cast<double>(edges_.size()),
                     1e-6 * whole.diagonal());
    for (std::size_t e = 0; e < edges_.size(); ++e) {
      edges_[e].reach = std::clamp(edges_[e].reach, 1e-8 * whole.diagonal(), side_ / 2);
      file(e);
    }
    std::ranges::sort(entries_);
    entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  }

  /// Adds the pairs of outlines whose edges cross, touch or nearly touch.
  void add_contacts(std::set<std::pair<index_t, index_t>>& pairs) const {
    constexpr double most_work = 2e9;
    double work = 0;
    for (std::size_t first = 0, end = 0; first < entries_.size(); first = end) {
      while (end < entries_.size() && entries_[end].first == entries_[first].first) ++end;
      if ((work += square(static_cast<double>(end - first)) / 2) > most_work)
        reject(
            "a map has too many corners in one place to find its neighbours. Simplify it, or list "
            "the pairs");
      for (std::size_t i = first; i < end; ++i) {
        const edge& own = edges_[entries_[i].second];
        index_t settled = own.shape;
        for (std::size_t j = first; j < i; ++j) {
          const edge& other = edges_[entries_[j].second];
          if (other.shape == own.shape || other.shape == settled || !meet(own, other)) continue;
          pairs.emplace(std::minmax(own.shape, settled = other.shape));
        }
      }
    }
  }

 private:
  using point = std::array<double, 2>;
  using entry = std::pair<std::int64_t, std::size_t>;  // A square, and an edge.
  struct edge {
    point from;
    point to;
    index_t shape;
    double reach;
  };

  [[nodiscard]] std::int64_t step(double value, int axis) const {
    return static_cast<std::int64_t>((value - low_[axis]) / side_ + 1);
  }

  /// Cuts an edge into pieces no longer than a square, and files it under each one's box.
  void file(std::size_t e) {
    const edge& own = edges_[e];
    const point run{own.to[0] - own.from[0], own.to[1] - own.from[1]};
    const auto pieces = static_cast<index_t>(std::hypot(run[0], run[1]) / side_) + 1;
    for (index_t piece = 0; piece < pieces; ++piece) {
      const auto reach = [&](int axis) {
        const double first =
            own.from[axis] + run[axis] * static_cast<double>(piece) / static_cast<double>(pieces);
        const double last = first + run[axis] / static_cast<double>(pieces);
        return std::pair{step(std::min(first, last) - own.reach, axis),
                         step(std::max(first, last) + own.reach, axis)};
      };
      const auto [left, right] = reach(0);
      const auto [bottom, top] = reach(1);
      for (std::int64_t x = left; x <= right; ++x) {
        for (std::int64_t y = bottom; y <= top; ++y) entries_.emplace_back(x << 32U | y, e);
      }
    }
  }

  static double distance(const point& corner, const edge& own) {
    const point run{own.to[0] - own.from[0], own.to[1] - own.from[1]};
    const point offset{corner[0] - own.from[0], corner[1] - own.from[1]};
    const double squared = square(run[0]) + square(run[1]);
    const double along =
        squared > 0 ? std::clamp((offset[0] * run[0] + offset[1] * run[1]) / squared, 0.0, 1.0) : 0;
    return sqrt(square(offset[0] - along * run[0]) + square(offset[1] - along * run[1]));
  }

  /// True if the ends of one edge are on either side of the line through another.
  static bool spans(const edge& own, const edge& line) {
    const auto side = [&](const point& end) {
      return (line.to[0] - line.from[0]) * (end[1] - line.from[1]) -
             (line.to[1] - line.from[1]) * (end[0] - line.from[0]);
    };
    // Rounding must not make edges cross that merely lie on one line.
    const double least =
        1e-6 * line.reach * (abs(line.to[0] - line.from[0]) + abs(line.to[1] - line.from[1]));
    return std::min(side(own.from), side(own.to)) < -least &&
           std::max(side(own.from), side(own.to)) > least;
  }

  static bool meet(const edge& one, const edge& other) {
    return (spans(one, other) && spans(other, one)) ||
           std::min({distance(one.from, other), distance(one.to, other), distance(other.from, one),
                     distance(other.to, one)}) <= std::min(one.reach, other.reach);
  }

  std::vector<edge> edges_;
  std::vector<entry> entries_;
  point low_{};
  double side_ = 1;
};

/// Adds the pairs of which one lies wholly inside the other, as a town may be drawn on its
/// district.
inline void add_enclaves(std::vector<map_part> parts,
                         std::set<std::pair<index_t, index_t>>& pairs) {
  const auto west = [](const map_part& part) { return part.box.low[0]; };
  std::ranges::sort(parts, {}, west);
  for (auto outer = parts.begin(); outer != parts.end(); ++outer) {
    for (auto inner = outer + 1; inner != parts.end() && west(*inner) < outer->box.high[0];
         ++inner) {
      if (inner->box.low[1] <= outer->box.low[1] || inner->box.high[1] >= outer->box.high[1] ||
          inner->box.high[0] >= outer->box.high[0] || inner->shape == outer->shape)
        continue;
      const auto around = [&](const ring& corners) {
        return encloses(corners, inner->rings[0][0]);
      };
      if (std::ranges::count_if(outer->rings, around) % 2 == 1)
        pairs.emplace(std::minmax(outer->shape, inner->shape));
    }
  }
}

}  // namespace smallarea::detail

namespace smallarea {

/// The pairs of outlines that touch or overlap, even at one point, each with the lower position
/// first. A gap of up to 1/5000 of the smaller polygon's diagonal is taken for a flaw of the map.
inline std::vector<std::pair<index_t, index_t>> touching_pairs(std::span<const outline> shapes) {
  std::vector<detail::map_part> parts = detail::parts_of_map(shapes);
  std::set<std::pair<index_t, index_t>> pairs;
  detail::edge_grid{parts}.add_contacts(pairs);
  detail::add_enclaves(std::move(parts), pairs);
  return {pairs.begin(), pairs.end()};
}

}  // namespace smallarea
