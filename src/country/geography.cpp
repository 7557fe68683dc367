#include <numbers>
#include <ostream>
#include <src/app/messages.hpp>
#include <src/country/country.hpp>

namespace smallarea::app {
namespace {

double squared_distance(map_point a, map_point b) {
  return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

/// The part of a convex polygon that is nearer to `centre` than to `rival`.
std::vector<map_point> nearer_part(const std::vector<map_point>& polygon, map_point centre,
                                   map_point rival) {
  const auto lead = [&](map_point p) {
    return squared_distance(p, rival) - squared_distance(p, centre);
  };
  std::vector<map_point> kept;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const map_point a = polygon[i];
    const map_point b = polygon[(i + 1) % polygon.size()];
    if (lead(a) >= 0) kept.push_back(a);
    if ((lead(a) >= 0) == (lead(b) >= 0)) continue;
    const double share = lead(a) / (lead(a) - lead(b));
    kept.push_back({a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)});
  }
  return kept;
}

/// The Voronoi cells of a jittered triangular lattice that lie within a wavy coast.
std::vector<map_area> draw_areas(int count, random_stream& random) {
  const double spacing = 1.9 / std::sqrt(count);
  const int half = static_cast<int>(2 / spacing) + 4;
  const int side = 2 * half + 1;
  const std::array<double, 3> phase{7 * random.uniform(), 7 * random.uniform(),
                                    7 * random.uniform()};
  std::vector<map_point> sites;
  std::vector<double> remoteness;
  for (int row = -half; row <= half; ++row) {
    for (int column = -half; column <= half; ++column) {
      const double x = spacing * (column + 0.5 * (row & 1) + 0.6 * (random.uniform() - 0.5));
      const double y = spacing * (0.866 * row + 0.6 * (random.uniform() - 0.5));
      const double angle = std::atan2(y, x);
      sites.push_back({x, y});
      remoteness.push_back(std::hypot(x / 1.15, y * 1.15) /
                           (1 + 0.12 * std::sin(2 * angle + phase[0]) +
                            0.1 * std::sin(3 * angle + phase[1]) +
                            0.06 * std::sin(5 * angle + phase[2])));
    }
  }
  std::vector<int> inland(sites.size());
  std::iota(inland.begin(), inland.end(), 0);
  std::ranges::stable_sort(inland, {}, [&](int site) { return remoteness[site]; });
  inland.resize(count);
  std::ranges::sort(inland);

  std::vector<map_area> areas;
  for (const int site : inland) {
    const map_point c = sites[site];
    const double r = 2 * spacing;
    std::vector<map_point> cell{
        {c.x - r, c.y - r}, {c.x + r, c.y - r}, {c.x + r, c.y + r}, {c.x - r, c.y + r}};
    for (int row = -2; row <= 2; ++row) {
      for (int column = -2; column <= 2; ++column) {
        if (row != 0 || column != 0) cell = nearer_part(cell, c, sites[site + row * side + column]);
      }
    }
    areas.push_back({c, cell});
  }
  return areas;
}

/// Halves a run of areas along its longer side until there are `count` regions.
void divide(std::span<map_area> areas, int first_region, int count) {
  if (count == 1) {
    for (map_area& area : areas) area.region = first_region;
    return;
  }
  const auto extent = [&](double map_point::*axis) {
    const auto ends =
        std::ranges::minmax_element(areas, {}, [&](const map_area& a) { return a.centre.*axis; });
    return ends.max->centre.*axis - ends.min->centre.*axis;
  };
  double map_point::*const axis =
      extent(&map_point::x) > extent(&map_point::y) ? &map_point::x : &map_point::y;
  std::ranges::stable_sort(areas, {}, [&](const map_area& a) { return a.centre.*axis; });
  const int left = count / 2;
  divide(areas.first(areas.size() * left / count), first_region, left);
  divide(areas.subspan(areas.size() * left / count), first_region + left, count - left);
}

}  // namespace

std::string padded_label(char letter, index_t position, index_t count) {
  const std::string digits = std::to_string(position + 1);
  return letter + std::string(std::to_string(count).size() - digits.size(), '0') + digits;
}

geography::geography(int area_count, random_stream random)
    : areas{draw_areas(area_count, random)},
      regions{std::max(1, static_cast<int>(std::lround(0.6 * std::sqrt(area_count))))} {
  divide(areas, 0, regions);
}

std::string geography::area_label(index_t area) const {
  return padded_label('A', area, std::ssize(areas));
}
std::string geography::region_label(index_t region) const {
  return padded_label('R', region, regions);
}

void geography::write_geojson(std::ostream& out) const {
  const auto position = [](map_point p) {
    return message('[', format_number(in_degrees(p).x, 7), ',', format_number(in_degrees(p).y, 7),
                   ']');
  };
  out << R"({"type":"FeatureCollection","name":"A synthetic country, made by smallarea simulate",)"
      << R"("features":[)";
  for (index_t i = 0; i < std::ssize(areas); ++i) {
    out << (i > 0 ? ",\n" : "\n") << R"({"type":"Feature","properties":{"area":")" << area_label(i)
        << R"(","region":")" << region_label(areas[i].region)
        << R"("},"geometry":{"type":"Polygon","coordinates":[[)";
    for (const map_point corner : areas[i].outline) out << position(corner) << ',';
    out << position(areas[i].outline[0]) << "]]}}";
  }
  out << "\n]}\n";
}

}  // namespace smallarea::app
