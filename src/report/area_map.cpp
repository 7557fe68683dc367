#include <numbers>
#include <set>
#include <src/report/area_map.hpp>
#include <src/report/phrases.hpp>
#include <unordered_map>

namespace smallarea::app {

namespace {

using corner = std::array<double, 2>;

/// True to scale at the centre's latitude; or for a `wide` country, whose north that would swell,
/// Lambert's azimuthal projection of equal areas.
corner from_degrees(const corner& point, const corner& centre, bool wide) {
  constexpr double radians = std::numbers::pi / 180;
  const double east = radians * (point[0] - centre[0]);
  const double north = radians * point[1];
  const double middle = radians * centre[1];
  if (!wide) return {east * std::cos(middle), north};
  const double depth = std::cos(north) * std::cos(east);
  const double stretch =
      std::sqrt(2 / (1 + std::sin(middle) * std::sin(north) + std::cos(middle) * depth));
  return {stretch * std::cos(north) * std::sin(east),
          stretch * (std::cos(middle) * std::sin(north) - std::sin(middle) * depth)};
}

/// Outer rings run anticlockwise and holes clockwise, so that parts that overlap are still filled.
ring oriented(ring points, bool outer) {
  double twice_area = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::array<double, 2>& next = points[(i + 1) % points.size()];
    twice_area += (points[i][0] - next[0]) * (points[i][1] + next[1]);
  }
  if ((twice_area > 0) != outer) std::ranges::reverse(points);
  return points;
}

/// Leaves out the corners that even a close view would not show.
std::string path_of(const ring& points) {
  std::string path;
  std::array<double, 2> last{};
  for (const std::array<double, 2>& point : points) {
    if (!path.empty() && &point != &points.back() &&
        std::abs(point[0] - last[0]) + std::abs(point[1] - last[1]) < 0.1)
      continue;
    path += message(path.empty() ? 'M' : ' ', std::round(100 * point[0]) / 100 + 0.0, ',',
                    std::round(100 * point[1]) / 100 + 0.0);
    last = point;
  }
  return path;
}

/// The same for an edge in either direction.
std::size_t edge_key(std::array<double, 2> a, std::array<double, 2> b) {
  if (b < a) std::swap(a, b);
  std::size_t key = 0;
  for (const double value : {a[0], a[1], b[0], b[1]})
    key = key * 1'000'003 + std::hash<double>{}(value);
  return key;
}

}  // namespace

area_map::area_map(const std::string& name, const frame& features,
                   const std::vector<outline>& outlines) {
  std::vector<std::vector<ring>> rings;
  std::vector<std::set<polygon>> drawn;
  for (index_t row = 0; row < features.rows(); ++row) {
    const auto property = [&](const std::string& column) {
      return features.has(column) ? features.at(column).label(row) : "";
    };
    const index_t area = areas_.try_emplace(property("area"), std::ssize(areas_)).first->second;
    if (area == std::ssize(places_)) {
      place& own =
          places_.emplace_back(place{property("area"), property("name"), property("region")});
      for (const std::string& column : features.columns()) {
        if (column.starts_with("unit:"))
          own.units[column.substr(column.find(':') + 1)] = property(column);
      }
    }
    rings.resize(areas_.size());
    drawn.resize(areas_.size());
    for (const polygon& part : outlines[row]) {
      if (!drawn[area].insert(part).second) continue;
      for (std::size_t k = 0; k < part.size(); ++k)
        rings[area].push_back(oriented(part[k], k == 0));
    }
  }
  project(name, rings);
  for (const std::vector<ring>& own : rings) {
    std::string& path = paths_.emplace_back();
    for (const ring& points : own) path += points.empty() ? "" : path_of(points) + 'Z';
  }
  if (features.has("region")) trace_borders(rings);
}

void area_map::project(const std::string& name, std::vector<std::vector<ring>>& outlines) {
  const auto move_all = [&](const std::function<corner(const corner&)>& moved) {
    for (std::vector<ring>& rings : outlines) {
      for (ring& points : rings) std::ranges::transform(points, points.begin(), moved);
    }
  };
  const auto range_of = [&](const std::function<double(const corner&)>& coordinate) {
    std::array<double, 2> ends{std::numeric_limits<double>::infinity(),
                               -std::numeric_limits<double>::infinity()};
    for (const std::vector<ring>& rings : outlines) {
      for (const ring& points : rings) {
        for (const corner& point : points)
          ends = {std::min(ends[0], coordinate(point)), std::max(ends[1], coordinate(point))};
      }
    }
    return ends;
  };
  const auto across = [](const corner& point) { return point[0]; };
  const auto up = [](const corner& point) { return point[1]; };
  const auto eastward = [](const corner& point) {
    return point[0] < 0 ? point[0] + 360 : point[0];
  };
  std::array<double, 2> x = range_of(across);
  std::array<double, 2> y = range_of(up);
  if (!(x[0] < x[1] && y[0] < y[1]))
    reject(name, " has no polygons. Use a map of the areas' boundaries");
  if (x[0] >= -180.5 && x[1] <= 360 && y[0] >= -90.5 && y[1] <= 90.5) {
    // A country on the date line is drawn in one piece.
    const std::array<double, 2> wrapped = range_of(eastward);
    const bool wraps = wrapped[1] - wrapped[0] < x[1] - x[0] - 1;
    if (wraps) x = wrapped;
    const bool wide = x[1] - x[0] > 30 && x[1] - x[0] < 170;
    // North is up where most of the areas are.
    std::vector<double> longitudes;
    for (const std::vector<ring>& rings : outlines) {
      if (!rings.empty() && !rings[0].empty())
        longitudes.push_back(wraps ? eastward(rings[0][0]) : rings[0][0][0]);
    }
    std::ranges::sort(longitudes);
    const corner centre{longitudes.empty() ? x[0] : longitudes[longitudes.size() / 2],
                        (y[0] + y[1]) / 2};
    move_all([&](const corner& point) {
      return from_degrees({wraps ? eastward(point) : point[0], point[1]}, centre, wide);
    });
    x = range_of(across);
    y = range_of(up);
  }
  const double scale = std::min((width - 8) / (x[1] - x[0]), 560 / (y[1] - y[0]));
  height_ = std::ceil(scale * (y[1] - y[0]));
  move_all([&](const corner& point) -> corner {
    return {width / 2 + scale * (point[0] - (x[0] + x[1]) / 2), scale * (y[1] - point[1])};
  });
}

/// A border is an edge that areas of two regions share, so a map whose neighbours' corners differ
/// gets none.
void area_map::trace_borders(const std::vector<std::vector<ring>>& outlines) {
  std::unordered_map<std::size_t, std::size_t> first_area;
  for (std::size_t area = 0; area < outlines.size(); ++area) {
    for (const ring& points : outlines[area]) {
      ring run;
      for (std::size_t k = 0; k < points.size(); ++k) {
        const std::array<double, 2>& next = points[(k + 1) % points.size()];
        if (next == points[k]) continue;
        const std::size_t other =
            first_area.try_emplace(edge_key(points[k], next), area).first->second;
        if (places_[other].region == places_[area].region) {
          borders_ += path_of(std::exchange(run, {}));
          continue;
        }
        if (run.empty()) run.push_back(points[k]);
        run.push_back(next);
      }
      borders_ += path_of(run);
    }
  }
}

}  // namespace smallarea::app
