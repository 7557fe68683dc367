#pragma once

#include <smallarea/frames/adjacency.hpp>

// The shapes over which rasters are summarised, and in which points are found.

namespace smallarea::app {

using map_position = std::array<double, 2>;

/// Twice a ring's area, which is positive if it runs anticlockwise.
double doubled_area(const ring& corners);

/// The part of an outline that lies in one cell of a grid.
struct grid_piece {
  index_t owner;  ///< The outline's position.
  outline shape;
};

/// Cuts outlines along one grid, whose cells have the given width and height. It starts at the
/// corner of their bounding box. Throws input_error if there would be too many cells.
std::vector<grid_piece> cut_by_grid(std::span<const outline> shapes, const map_position& cell);

/// The metres in a degree of longitude and in one of latitude.
map_position metres_in_degrees(double latitude);

/// A polygon in degrees with the area of a circle.
outline circle_around(const map_position& centre, double metres);

/// From a point to an outline, both in degrees. It is 0 inside.
double metres_to(const map_position& point, const outline& shape);

/// Finds the outlines that points lie in or near. All are in degrees. It refers to the outlines.
class outline_finder {
 public:
  explicit outline_finder(std::span<const outline> shapes);

  /// The position of the first outline that has the point, or else of the nearest within so many
  /// metres; or -1.
  [[nodiscard]] index_t find(const map_position& point, double metres) const;

 private:
  [[nodiscard]] int slot(double value, int axis) const;

  std::span<const outline> shapes_;
  detail::bounding_box box_;
  int side_;
  std::vector<std::vector<index_t>>
      buckets_;  // The outlines whose boxes meet each square of a coarse grid.
};

}  // namespace smallarea::app
