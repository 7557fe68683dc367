#pragma once

#include <set>
#include <smallarea/core/error.hpp>
#include <smallarea/frames/outlines.hpp>

namespace smallarea::detail {

/// The edges of a map's outlines, filed under the squares of a grid that they pass near.
class edge_grid {
 public:
  explicit edge_grid(std::span<const outline> shapes) {
    point high{-infinity<double>(), -infinity<double>()};
    double length = 0;
    for (index_t shape = 0; shape < std::ssize(shapes); ++shape) {
      for (const polygon& part : shapes[shape]) {
        for (const ring& corners : part) {
          for (std::size_t i = 0; i < corners.size(); ++i) {
            const edge& own =
                edges_.emplace_back(edge{corners[i], corners[(i + 1) % corners.size()], shape});
            length += std::hypot(own.to[0] - own.from[0], own.to[1] - own.from[1]);
            low_ = {std::min(low_[0], own.from[0]), std::min(low_[1], own.from[1])};
            high = {std::max(high[0], own.from[0]), std::max(high[1], own.from[1])};
          }
        }
      }
    }
    if (!is_finite(length))
      reject("a map has a coordinate that is not a finite number. Export it again");
    if (length == 0) return;
    tolerance_ = 1e-8 * std::max(high[0] - low_[0], high[1] - low_[1]);
    // With squares as wide as the average edge, the entries are a few times as many as the edges.
    side_ = std::max(length / static_cast<double>(edges_.size()), 100 * tolerance_);
    for (std::size_t e = 0; e < edges_.size(); ++e) file(e);
    std::ranges::sort(entries_);
    entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  }

  /// Calls visit(one, other) wherever a corner of one outline is on an edge of another.
  void for_each_contact(const std::function<void(index_t, index_t)>& visit) const {
    const auto near_corner = [&](const edge& own) {
      const entry first{square_of(own.from[0], own.from[1]), 0};
      const auto start = std::ranges::lower_bound(entries_, first);
      return std::span<const entry>{
          start, std::lower_bound(start, entries_.end(), entry{first.first + 1, 0})};
    };
    double work = 0;
    for (const edge& own : edges_) work += static_cast<double>(near_corner(own).size());
    if (work > 2e9)
      reject(
          "a map has too many corners in one place to find its neighbours. Simplify it, or list "
          "the pairs");
    for (const edge& own : edges_) {
      for (const entry& found : near_corner(own)) {
        const edge& other = edges_[found.second];
        if (other.shape != own.shape && distance(own.from, other) <= tolerance_)
          visit(own.shape, other.shape);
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
  };

  [[nodiscard]] std::int64_t step(double value, int axis) const {
    return static_cast<std::int64_t>((value - low_[axis]) / side_ + 1);
  }
  [[nodiscard]] std::int64_t square_of(double x, double y) const {
    return step(x, 0) << 32U | step(y, 1);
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
        return std::pair{step(std::min(first, last) - tolerance_, axis),
                         step(std::max(first, last) + tolerance_, axis)};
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

  std::vector<edge> edges_;
  std::vector<entry> entries_;
  point low_{infinity<double>(), infinity<double>()};
  double side_ = 1;
  double tolerance_ = 0;
};

}  // namespace smallarea::detail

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
