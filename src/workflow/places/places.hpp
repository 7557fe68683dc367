#pragma once

#include <smallarea/workflow/zonal.hpp>
#include <src/geo/zones.hpp>
#include <src/workflow/tables/inputs.hpp>

// A map's areas or cells, and the points that lie in them.

namespace smallarea::detail::steps {

/// Shapes to summarise rasters over.
struct zone_set {
  std::vector<outline> shapes{};
  std::string projection{};  ///< Empty for degrees.
};

/// A map, with one shape for each area.
struct area_zones : zone_set {
  std::string name{};  ///< Of its file.
  std::string key{};
  key_set areas{};
  frame features{};  ///< The first of each area's.
};

area_zones read_area_zones(session& run, const table_setting& map, const std::string& key);

/// The same, cut by a grid.
struct cell_zones : zone_set {
  cell_zones(const area_zones& map, std::optional<double> metres);

  std::vector<int> area_of;
};

/// The rows of a table of points, or one for each of its PSUs, without their coordinates.
struct point_rows {
  frame rows;
  std::vector<app::map_position> positions;  ///< NaN where they are missing.
};

point_rows read_points(session& run, const zonal_request& asked, const std::string& area);

/// Each point's cell, or -1 if it has no coordinates; and its area, or -1 if the map lacks its own.
/// Points that have neither are an error, or are taken out of `points` if they may be dropped.
struct found_places {
  std::vector<index_t> cells{};
  std::vector<int> areas{};
  bool keeps_areas = false;  ///< Every point has an area of its own that is on the map.
};

found_places find_places(session& run, const zonal_request& asked, point_rows& points,
                         const std::string& area, const area_zones& map, const cell_zones& cells);

}  // namespace smallarea::detail::steps
