#pragma once

#include <cstddef>
#include <smallarea/frames/outlines.hpp>
#include <string>

// What the optional plug-in does with GDAL. It is a library of its own, since GDAL takes a tenth of
// a second to load and need not be installed. Its functions throw std::runtime_error.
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

struct gdal_plugin {
  const char* version;  ///< Of smallarea.
  /// A GeoPackage's layers, without their features.
  std::vector<map_layer> (*layers)(const std::string& path);
  map_layer (*read)(const std::string& path, const std::string& layer);
  /// Turns coordinates into longitudes and latitudes of WGS 84.
  void (*to_degrees)(const std::string& projection, std::vector<outline>& outlines);
};

}  // namespace smallarea::app
