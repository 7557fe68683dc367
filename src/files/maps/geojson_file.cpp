#include <src/files/formats.hpp>
#include <src/files/json_file.hpp>

namespace smallarea::app {
namespace {

void add_polygons(const json_value& geometry, outline& shape) {
  if (geometry.is_null()) return;
  const auto add = [&](const json_value& rings) {
    polygon part;
    for (const json_value& points : rings) {
      ring& own = part.emplace_back();
      for (const json_value& point : points)
        own.push_back({point.at(0).get<double>(), point.at(1).get<double>()});
    }
    if (!part.empty() && !part[0].empty()) shape.push_back(std::move(part));
  };
  const std::string type = geometry.at("type").get<std::string>();
  if (type == "Polygon") {
    add(geometry.at("coordinates"));
  } else if (type == "MultiPolygon") {
    for (const json_value& rings : geometry.at("coordinates")) add(rings);
  } else if (type == "GeometryCollection") {
    for (const json_value& part : geometry.at("geometries")) add_polygons(part, shape);
  }
}

std::string cell_text(const json_value& value) {
  if (value.is_number_float()) return format_number(value.get<double>(), 15);
  return value.is_string()                          ? value.get<std::string>()
         : value.is_primitive() && !value.is_null() ? value.dump()
                                                    : "";
}

}  // namespace

opened_file open_geojson_file(const input& file, const std::string& encoding_advice) {
  const auto whole = std::make_shared<const json_value>(read_json_file(file, encoding_advice));
  if (!whole->contains("features") || !whole->at("features").is_array())
    reject(file.name(), " has no features; expected a GeoJSON FeatureCollection");
  const json_value& features = whole->at("features");
  const auto outlines = std::make_shared<std::vector<outline>>(features.size());
  std::map<std::string, std::vector<std::string>> cells;
  for (std::size_t row = 0; row < features.size(); ++row) {
    const auto set = [&](const std::string& name, const json_value& value) {
      cells.try_emplace(name, features.size()).first->second[row] = cell_text(value);
      if (cells.size() * features.size() > 20'000'000)
        reject(file.name(), " has over 20 million properties. Keep only those that are needed");
    };
    try {
      add_polygons(features[row].at("geometry"), (*outlines)[row]);
      if (features[row].contains("id")) set("id", features[row]["id"]);
      if (!features[row].contains("properties") || !features[row]["properties"].is_object())
        continue;
      for (const auto& item : features[row]["properties"].items()) set(item.key(), item.value());
    } catch (const json_value::exception& failure) {
      reject(file.name(), ", feature ", row + 1, ", is not valid GeoJSON (", failure.what(),
             "). Export the map again");
    }
  }
  if (cells.empty())
    reject(file.name(),
           " has no features with properties, so its areas have no labels. Export the map again");
  std::vector<named_column> columns;
  columns.reserve(cells.size());
  for (const auto& [name, values] : cells) columns.push_back({name, values});
  return {{frame{file.name(), std::move(columns)}, outlines}, [whole] { return *whole; }};
}

json_value to_geojson(const frame& properties, const std::vector<outline>& outlines) {
  json_value features = json_value::array();
  for (index_t row = 0; row < properties.rows(); ++row) {
    json_value own = json_value::object();
    for (index_t j = 0; j < std::ssize(properties.columns()); ++j) {
      const column& cells = properties.at(j);
      const double number = cells.number(row);
      own[properties.columns()[j]] = cells.missing(row) ? json_value()
                                     : cells.type() == column_type::text
                                         ? json_value(cells.label(row))
                                     : number == std::floor(number) && std::abs(number) < 1e15
                                         ? json_value(std::llround(number))
                                         : json_value(number);
    }
    features.push_back(
        {{"type", "Feature"},
         {"properties", std::move(own)},
         {"geometry", outlines[row].empty()
                          ? json_value()
                          : json_value{{"type", "MultiPolygon"}, {"coordinates", outlines[row]}}}});
  }
  return {{"type", "FeatureCollection"}, {"features", std::move(features)}};
}

}  // namespace smallarea::app
