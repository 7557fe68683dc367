#pragma once

#include <cstddef>
#include <functional>
#include <smallarea/frames/outlines.hpp>
#include <string>

// What is done with GDAL, where that is installed. These functions throw std::runtime_error.
namespace smallarea::app {

/// One attribute of a layer's features, as text that has not been converted.
struct layer_field {
  std::string name;
  bool is_number;
  std::vector<std::string> cells{};
};

struct map_layer {
  std::string name;
  bool has_shapes;
  std::vector<layer_field> fields{};
  std::vector<outline> outlines{};
  std::string projection{};  ///< As well-known text; empty if there is none.
};

inline constexpr std::size_t most_map_corners = 50'000'000;
inline constexpr std::size_t most_map_cells = 50'000'000;

/// Where a raster's pixels lie.
struct raster_grid {
  int width;
  int height;
  /// GDAL's geotransform: x at the top left corner, its steps along a row and down a column, and
  /// the same for y.
  std::array<double, 6> corner_and_steps;
  std::string projection;  ///< As well-known text; empty if there is none.
};

struct pixel_window {
  int left;
  int top;
  int width;
  int height;
};

struct raster_file {
  raster_grid grid;
  int bands;
  std::array<int, 2> block;  ///< The width and height of the pieces that it is stored in.
  /// Gives a window of a band, counted from 1, row by row. Values are scaled as the file says, and
  /// are NaN where they are missing.
  std::function<void(int band, const pixel_window&, double* values)> read;
  std::vector<std::array<double, 2>> scales_and_offsets{};  ///< Of each band.
};

struct gdal_library {
  /// A GeoPackage's layers, without their features.
  std::vector<map_layer> (*layers)(const std::string& path);
  map_layer (*read)(const std::string& path, const std::string& layer);
  /// Takes shapes from one projection to another. An empty one is longitude and latitude in WGS 84.
  /// A polygon that has no place in the new one loses its rings, and the result is then false.
  bool (*project)(const std::string& from, const std::string& to, std::vector<outline>& outlines);
  /// The length of a projection's unit, or 0 if that is an angle.
  double (*metres_in_unit)(const std::string& projection);
  /// Opens a GeoTIFF. Unless `onto` is null, it is seen on that grid, with the nearest pixel's
  /// value.
  raster_file (*open_raster)(const std::string& path, const raster_grid* onto);
  /// The bytes of a GeoTIFF in WGS 84.
  std::string (*raster_bytes)(const raster_grid& grid, const std::vector<float>& values);
};

/// Throws input_error, which begins with `need`, if GDAL cannot be loaded.
const gdal_library& load_gdal(const std::string& need,
                              std::string_view other_way = "export the map as GeoJSON");

}  // namespace smallarea::app
