#include <cli/report/area_map.hpp>
#include <cli/report/markup.hpp>
#include <numbers>
#include <set>

namespace smallarea::cli {

namespace {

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

}  // namespace

area_map::area_map(const std::string& name, const column& labels,
                   const std::vector<outline>& outlines) {
  std::vector<std::vector<ring>> rings;
  std::vector<std::set<polygon>> drawn;
  for (index_t row = 0; row < labels.size(); ++row) {
    const index_t area = areas_.try_emplace(labels.label(row), std::ssize(areas_)).first->second;
    rings.resize(areas_.size());
    drawn.resize(areas_.size());
    for (const polygon& part : outlines[row]) {
      if (!drawn[area].insert(part).second) continue;
      for (std::size_t k = 0; k < part.size(); ++k)
        rings[area].push_back(oriented(part[k], k == 0));
    }
  }
  project(name, rings);
}

void area_map::project(const std::string& name, const std::vector<std::vector<ring>>& outlines) {
  const auto range_of = [&](const std::function<double(const std::array<double, 2>&)>& coordinate) {
    std::array<double, 2> ends{std::numeric_limits<double>::infinity(),
                               -std::numeric_limits<double>::infinity()};
    for (const std::vector<ring>& rings : outlines) {
      for (const ring& points : rings) {
        for (const std::array<double, 2>& point : points)
          ends = {std::min(ends[0], coordinate(point)), std::max(ends[1], coordinate(point))};
      }
    }
    return ends;
  };
  const auto eastward = [](const std::array<double, 2>& point) {
    return point[0] < 0 ? point[0] + 360 : point[0];
  };
  std::array<double, 2> x = range_of([](const std::array<double, 2>& point) { return point[0]; });
  const std::array<double, 2> y =
      range_of([](const std::array<double, 2>& point) { return point[1]; });
  if (!(x[0] < x[1] && y[0] < y[1]))
    reject(name, " has no polygons. Use a map of the areas' boundaries");
  // Degrees are drawn true to scale at the middle latitude, and a country on the date line in one
  // piece.
  const bool degrees = x[0] >= -180.5 && x[1] <= 360 && y[0] >= -90.5 && y[1] <= 90.5;
  const std::array<double, 2> wrapped = range_of(eastward);
  const bool wraps = degrees && wrapped[1] - wrapped[0] < x[1] - x[0] - 1;
  if (wraps) x = wrapped;
  const double squeeze = degrees ? std::cos((y[0] + y[1]) * std::numbers::pi / 360) : 1;
  const double scale = std::min((width - 8) / ((x[1] - x[0]) * squeeze), 560 / (y[1] - y[0]));
  height_ = std::ceil(scale * (y[1] - y[0]));
  shapes_ = "<defs>";
  for (std::size_t area = 0; area < outlines.size(); ++area) {
    shapes_ += message("<path id='shape", area, "' d='");
    for (const ring& points : outlines[area]) {
      std::array<double, 2> last{-9, -9};
      for (const std::array<double, 2>& point : points) {
        const std::array<double, 2> here{
            pixel(width / 2 +
                  scale * squeeze * ((wraps ? eastward(point) : point[0]) - (x[0] + x[1]) / 2)),
            pixel(scale * (y[1] - point[1]))};
        if (std::abs(here[0] - last[0]) + std::abs(here[1] - last[1]) < 0.25) continue;
        shapes_ += message(last[0] < 0 ? 'M' : ' ', here[0], ',', here[1]);
        last = here;
      }
      shapes_ += points.empty() ? "" : "Z";
    }
    shapes_ += "'/>\n";
  }
  shapes_ += "</defs>";
}

}  // namespace smallarea::cli
