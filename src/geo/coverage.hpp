#pragma once

#include <src/files/gdal/gdal.hpp>
#include <src/geo/zones.hpp>

namespace smallarea::app {

/// The exact share of each pixel of a window that a polygon covers, row by row. The polygon's
/// coordinates count pixels from the raster's top left corner.
std::vector<double> covered_shares(const polygon& part, const pixel_window& window);

}  // namespace smallarea::app
