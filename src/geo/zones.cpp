#include <numbers>
#include <set>
#include <src/geo/zones.hpp>

namespace smallarea::app {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// What an outline has on one side of a line (Sutherland and Hodgman, 1974). A ring that the line
/// cuts into several stays one, joined along the line, which adds no area.
outline side_of(const outline& shape, int axis, double at, bool below) {
  outline kept;
  for (const polygon& part : shape) {
    polygon rings;
    for (const ring& corners : part) {
      ring own;
      for (std::size_t i = 0; i < corners.size(); ++i) {
        const map_position& a = corners[i];
        const map_position& b = corners[(i + 1) % corners.size()];
        const bool inside = (a[axis] < at) == below;
        if (inside) own.push_back(a);
        if (inside == ((b[axis] < at) == below)) continue;
        own.push_back({at, at});
        own.back()[1 - axis] =
            std::lerp(a[1 - axis], b[1 - axis], (at - a[axis]) / (b[axis] - a[axis]));
      }
      if (own.size() < 3 && rings.empty()) break;
      if (own.size() >= 3) rings.push_back(std::move(own));
    }
    if (!rings.empty()) kept.push_back(std::move(rings));
  }
  return kept;
}

double area_within(const outline& shape) {
  double area = 0;
  for (const polygon& part : shape) {
    for (const ring& corners : part)
      area += std::abs(doubled_area(corners)) / (&corners == part.data() ? 2 : -2);
  }
  return area;
}

detail::bounding_box box_around(std::span<const outline> shapes) {
  detail::bounding_box box;
  for (const outline& shape : shapes) {
    for (const polygon& part : shape) {
      if (!part.empty()) box.add(part[0]);
    }
  }
  return box;
}

}  // namespace

double doubled_area(const ring& corners) {
  double sum = 0;
  for (std::size_t i = 2; i < corners.size(); ++i) {
    sum += (corners[i - 1][0] - corners[0][0]) * (corners[i][1] - corners[0][1]) -
           (corners[i][0] - corners[0][0]) * (corners[i - 1][1] - corners[0][1]);
  }
  return sum;
}

std::vector<grid_piece> cut_by_grid(std::span<const outline> shapes, const map_position& cell) {
  constexpr double most_cells = 2e6;
  constexpr double sliver = 1e-9;  // Of a cell. Rounding leaves such pieces.
  const auto require_room = [&](double cells) {
    if (cells > most_cells)
      detail::reject("{grid} would give the map over 2 million cells. Make it coarser");
  };
  double area = 0;
  for (const outline& shape : shapes) area += area_within(shape);
  require_room(area / (cell[0] * cell[1]));

  const map_position origin = box_around(shapes).low;
  std::vector<grid_piece> pieces;
  for (index_t owner = 0; owner < std::ssize(shapes); ++owner) {
    for (std::vector<outline> left{shapes[owner]}; !left.empty();) {
      detail::checkpoint();
      outline shape = std::move(left.back());
      left.pop_back();
      if (!(area_within(shape) > sliver * cell[0] * cell[1])) continue;
      // The first and the last line of the grid that cross it, in each direction.
      const detail::bounding_box box = box_around({&shape, 1});
      map_position first{};
      map_position last{};
      for (const int axis : {0, 1}) {
        first[axis] = std::floor((box.low[axis] - origin[axis]) / cell[axis] + 1e-6) + 1;
        last[axis] = std::ceil((box.high[axis] - origin[axis]) / cell[axis] - 1e-6) - 1;
      }
      const int axis = last[0] - first[0] >= last[1] - first[1] ? 0 : 1;
      if (last[axis] < first[axis]) {
        pieces.push_back({owner, std::move(shape)});
        require_room(static_cast<double>(pieces.size()));
        continue;
      }
      const double middle = origin[axis] + cell[axis] * std::floor((first[axis] + last[axis]) / 2);
      for (const bool below : {false, true}) left.push_back(side_of(shape, axis, middle, below));
    }
  }
  return pieces;
}

map_position metres_in_degrees(double latitude) {
  // On the ellipsoid of WGS 84.
  constexpr double radius = 6'378'137;
  constexpr double squared_eccentricity = 0.00669438;
  const double rest = 1 - squared_eccentricity * detail::square(std::sin(latitude * degree));
  const double across = degree * radius / std::sqrt(rest);
  return {across * std::max(std::cos(latitude * degree), 1e-3),
          across * (1 - squared_eccentricity) / rest};
}

outline circle_around(const map_position& centre, double metres) {
  constexpr int sides = 64;
  constexpr double step = 2 * std::numbers::pi / sides;
  const double reach = metres * std::sqrt(step / std::sin(step));
  const map_position scale = metres_in_degrees(centre[1]);
  ring corners(sides);
  for (int k = 0; k < sides; ++k)
    corners[k] = {centre[0] + reach * std::cos(k * step) / scale[0],
                  centre[1] + reach * std::sin(k * step) / scale[1]};
  return {{corners}};
}

double metres_to(const map_position& point, const outline& shape) {
  const map_position scale = metres_in_degrees(point[1]);
  const auto offset = [&](const map_position& corner) {
    return Eigen::Vector2d{(corner[0] - point[0]) * scale[0], (corner[1] - point[1]) * scale[1]};
  };
  double least = detail::infinity<double>();
  for (const polygon& part : shape) {
    if (std::ranges::count_if(
            part, [&](const ring& corners) { return detail::encloses(corners, point); }) %
            2 ==
        1)
      return 0;
    for (const ring& corners : part) {
      for (std::size_t i = 0; i < corners.size(); ++i) {
        const Eigen::Vector2d from = offset(corners[i]);
        const Eigen::Vector2d along = offset(corners[(i + 1) % corners.size()]) - from;
        const double share =
            along.isZero(0) ? 0 : std::clamp(-from.dot(along) / along.squaredNorm(), 0.0, 1.0);
        least = std::min(least, (from + share * along).squaredNorm());
      }
    }
  }
  return std::sqrt(least);
}

outline_finder::outline_finder(std::span<const outline> shapes)
    : shapes_{shapes},
      box_{box_around(shapes)},
      side_{std::min(2 * static_cast<int>(std::sqrt(shapes.size())) + 8, 1024)},
      buckets_(static_cast<std::size_t>(side_) * side_) {
  for (index_t k = 0; k < std::ssize(shapes); ++k) {
    for (const polygon& part : shapes[k]) {
      detail::bounding_box own;
      if (!part.empty()) own.add(part[0]);
      for (int y = slot(own.low[1], 1); y <= slot(own.high[1], 1); ++y) {
        for (int x = slot(own.low[0], 0); x <= slot(own.high[0], 0); ++x) {
          if (std::vector<index_t>& bucket = buckets_[y * side_ + x];
              bucket.empty() || bucket.back() != k)
            bucket.push_back(k);
        }
      }
    }
  }
}

int outline_finder::slot(double value, int axis) const {
  const double share = (value - box_.low[axis]) / (box_.high[axis] - box_.low[axis]);
  return share > 0 ? static_cast<int>(std::min(share * side_, side_ - 1.0)) : 0;
}

index_t outline_finder::find(const map_position& point, double metres) const {
  const map_position scale = metres_in_degrees(point[1]);
  for (const double reach : {0.0, metres}) {
    std::set<index_t> candidates;
    for (int y = slot(point[1] - reach / scale[1], 1); y <= slot(point[1] + reach / scale[1], 1);
         ++y) {
      for (int x = slot(point[0] - reach / scale[0], 0); x <= slot(point[0] + reach / scale[0], 0);
           ++x)
        candidates.insert(buckets_[y * side_ + x].begin(), buckets_[y * side_ + x].end());
    }
    std::pair<double, index_t> best{detail::infinity<double>(), -1};
    for (const index_t k : candidates) {
      best = std::min(best, {metres_to(point, shapes_[k]), k});
      if (best.first == 0) break;
    }
    if (best.first <= reach) return best.second;
  }
  return -1;
}

}  // namespace smallarea::app
