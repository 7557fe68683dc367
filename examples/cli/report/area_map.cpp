#include <cli/report/area_map.hpp>
#include <cli/report/markup.hpp>
#include <ostream>

namespace smallarea::cli {

area_map::area_map(const input& file, std::string key)
    : name_{file.name()}, key_{std::move(key)}, file_(read_json_file(file)) {
  if (!file_.contains("features") || !file_["features"].is_array())
    detail::reject(name_, " has no features; expected a GeoJSON FeatureCollection");
  std::vector<std::vector<ring>> outlines;
  for (index_t position = 1; const json_value& feature : file_["features"]) {
    try {
      const index_t area = areas_.try_emplace(label_of(feature), std::ssize(areas_)).first->second;
      outlines.resize(areas_.size());
      add_rings(feature.at("geometry"), outlines[area]);
      ++position;
    } catch (const json_value::exception& failure) {
      detail::reject(name_, ", feature ", position, ", is not valid GeoJSON (", failure.what(),
                     "). Export the map again");
    }
  }
  project(outlines);
}

std::string area_map::label_of(const json_value& feature) const {
  const json_value& properties = feature.at("properties");
  if (!properties.contains(key_) && !(key_ == "id" && feature.contains("id"))) {
    std::vector<std::string> names;
    for (const auto& item : properties.items()) names.push_back(item.key());
    detail::reject(name_, " has a feature without the property ", detail::in_quotes(key_),
                   "; it has ", detail::join_quoted(names, 30), ". Give one as --map-key");
  }
  const json_value& value = properties.contains(key_) ? properties[key_] : feature["id"];
  if (value.is_number_float()) return detail::format_number(value.get<double>(), 15);
  std::string label = value.is_string() ? value.get<std::string>() : value.dump();
  detail::normalise_text(label, name_, 1);
  return std::string{detail::trim(label)};
}

void area_map::add_rings(const json_value& geometry, std::vector<ring>& rings) {
  if (geometry.is_null()) return;
  const auto add_polygon = [&](const json_value& polygon) {
    for (const json_value& points : polygon) {
      ring& own = rings.emplace_back();
      for (const json_value& point : points)
        own.push_back({point.at(0).get<double>(), point.at(1).get<double>()});
    }
  };
  const std::string type = geometry.at("type").get<std::string>();
  if (type == "Polygon") {
    add_polygon(geometry.at("coordinates"));
  } else if (type == "MultiPolygon") {
    for (const json_value& polygon : geometry.at("coordinates")) add_polygon(polygon);
  } else if (type == "GeometryCollection") {
    for (const json_value& part : geometry.at("geometries")) add_rings(part, rings);
  }
}

void area_map::project(std::vector<std::vector<ring>>& outlines) {
  const auto range_of = [&](const std::function<double(const std::array<double, 2>&)>& coordinate) {
    std::array<double, 2> ends{detail::infinity<double>(), -detail::infinity<double>()};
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
    detail::reject(name_, " has no polygons. Use a map of the areas' boundaries");
  // Degrees are drawn true to scale at the middle latitude, and a country on the date line in one
  // piece.
  const bool degrees = x[0] >= -180.5 && x[1] <= 360 && y[0] >= -90.5 && y[1] <= 90.5;
  const std::array<double, 2> wrapped = range_of(eastward);
  const bool wraps = degrees && wrapped[1] - wrapped[0] < x[1] - x[0] - 1;
  if (wraps) x = wrapped;
  const double squeeze = degrees ? std::cos((y[0] + y[1]) * detail::pi<double>() / 360) : 1;
  const double scale = std::min((width - 8) / ((x[1] - x[0]) * squeeze), 560 / (y[1] - y[0]));
  height_ = std::ceil(scale * (y[1] - y[0]));
  shapes_ = "<defs>";
  for (std::size_t area = 0; area < outlines.size(); ++area) {
    shapes_ += detail::message("<path id='shape", area, "' fill-rule='evenodd' d='");
    for (const ring& points : outlines[area]) {
      std::array<double, 2> last{-9, -9};
      for (const std::array<double, 2>& point : points) {
        const std::array<double, 2> here{
            pixel(width / 2 +
                  scale * squeeze * ((wraps ? eastward(point) : point[0]) - (x[0] + x[1]) / 2)),
            pixel(scale * (y[1] - point[1]))};
        if (std::abs(here[0] - last[0]) + std::abs(here[1] - last[1]) < 0.25) continue;
        shapes_ += detail::message(last[0] < 0 ? 'M' : ' ', here[0], ',', here[1]);
        last = here;
      }
      shapes_ += points.empty() ? "" : "Z";
    }
    shapes_ += "'/>\n";
  }
  shapes_ += "</defs>";
}

void area_map::write_joined(std::ostream& out, const estimates<double>& results,
                            const std::string& level) const {
  std::map<std::string, json_value> added;
  for (const estimate<double>& row : results.rows) {
    if (row.level != level) continue;
    json_value& own = added[row.area];
    for (const auto& [suffix, value] : {std::pair{"", std::optional{row.value}},
                                        {"_se", row.se},
                                        {"_cv", row.cv()},
                                        {"_lower", row.lower},
                                        {"_upper", row.upper}}) {
      own[row.indicator + suffix] = value ? json_value(*value) : json_value();
    }
  }
  json_value joined = file_;
  for (json_value& feature : joined["features"]) {
    if (const auto found = added.find(label_of(feature)); found != added.end())
      feature["properties"].update(found->second);
  }
  out << joined.dump(-1, ' ', false, json_value::error_handler_t::replace) << '\n';
}

}  // namespace smallarea::cli
