#pragma once

#include <cli/files/open_table.hpp>

namespace smallarea::cli {

/// A FeatureCollection's properties as text, and its polygons. A feature's `id` is a property too.
opened_file open_geojson_file(const input& file);

/// The features of another format's map.
nlohmann::ordered_json to_geojson(const frame& properties, const std::vector<outline>& outlines);

}  // namespace smallarea::cli
