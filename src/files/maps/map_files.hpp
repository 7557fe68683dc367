#pragma once

#include <src/files/archive.hpp>
#include <src/files/formats.hpp>
#include <src/files/gdal/gdal.hpp>

// Shapefiles and GeoPackages.
namespace smallarea::app {

/// Gives a map's shapes longitudes and latitudes. `name` stands for it in messages.
void turn_to_degrees(const std::string& name, const std::string& projection,
                     std::vector<outline>& outlines);

/// A layer's attributes as a table, with any shapes. `name` stands for the file in messages.
opened_file opened_layer(const std::string& name, map_layer layer, const cell_decoder& decode);

/// `path` is that of its .shp or its .dbf.
opened_file open_shapefile(const std::string& path, const workflow::table_reading& reading);

/// One of an archive's shapefiles, or nothing if it has none.
std::optional<opened_file> open_zipped_shapefile(const archive& zipped,
                                                 const workflow::table_reading& reading);

opened_file open_geopackage_file(const std::string& path, const workflow::table_reading& reading);

}  // namespace smallarea::app
