#include <nlohmann/json.hpp>
#include <src/app/messages.hpp>
#include <src/files/maps/map_files.hpp>
#include <src/system/system.hpp>

namespace smallarea::app {
namespace {

/// A whole number that a double would round is a code, and stays text.
column column_of_field(layer_field& field, const std::string& name, const cell_decoder& decode) {
  std::vector<double> numbers;
  for (const std::string& cell : field.cells) {
    numbers.push_back(detail::parse_number(detail::trim(cell)).value_or(std::nan("")));
    if (std::abs(numbers.back()) >= 0x1p53 && cell.find_first_of(".eE") == std::string::npos)
      field.is_number = false;
  }
  return field.is_number ? column{numbers} : decode.cells(std::move(field.cells), name, 1);
}

bool is_in_degrees(const std::string& projection) {
  return projection.empty() ||
         (projection.starts_with("GEOG") && projection.find("WGS_1984") != std::string::npos);
}

}  // namespace

void turn_to_degrees(const std::string& name, const std::string& projection,
                     std::vector<outline>& outlines) {
  if (is_in_degrees(projection)) return;
  try {
    if (!load_gdal(name + " has a projection to undo").project(projection, "", outlines))
      throw std::runtime_error{"a corner lies outside it"};
  } catch (const input_error&) {
    throw;
  } catch (const std::runtime_error& failure) {
    reject(name, " has a projection that cannot be turned into degrees (", failure.what(),
           "). Export it in WGS 84");
  }
}

opened_file opened_layer(const std::string& name, map_layer layer, const cell_decoder& decode) {
  std::vector<named_column> columns;
  for (layer_field& own : layer.fields) {
    const std::string label = decode.label(own.name);
    columns.push_back({label, column_of_field(own, label, decode)});
  }
  if (columns.empty()) reject(name, " has no attributes, so its areas have no labels. Add them");
  const frame rows{name, std::move(columns)};
  if (!layer.has_shapes) return {{rows}};
  for (const outline& shape : layer.outlines) {
    const auto is_finite = [](const ring& corners) {
      return std::ranges::all_of(corners,
                                 [](const auto& own) { return std::isfinite(own[0] + own[1]); });
    };
    for (const polygon& part : shape) {
      if (!std::ranges::all_of(part, is_finite))
        reject(name, " has a coordinate that is not a finite number. Export the map again");
    }
  }
  const auto outlines = std::make_shared<const std::vector<outline>>(std::move(layer.outlines));
  return {{.rows = rows,
           .outlines = outlines,
           .projection = is_in_degrees(layer.projection) ? "" : layer.projection},
          [rows, outlines, projection = layer.projection] {
            std::vector<outline> turned = *outlines;
            turn_to_degrees(rows.name(), projection, turned);
            return to_geojson(rows, turned);
          }};
}

opened_file open_geopackage_file(const std::string& path, const workflow::table_reading& reading) {
  const gdal_library& gdal = load_gdal(path + " is a GeoPackage");
  const std::string whole_path = platform::absolute_path(path).string();
  try {
    std::vector<std::string> names;
    for (const map_layer& own : gdal.layers(whole_path)) {
      // Where a map is wanted, plain tables are no candidates.
      if (own.has_shapes || !reading.is_map) names.push_back(own.name);
    }
    const chosen_part chosen{path, names, "layer", reading};
    opened_file file = opened_layer(path, gdal.read(whole_path, names[chosen.position]),
                                    {path, reading.encoding, encoding_advice(reading)});
    file.table.has_sheet = chosen.named;
    return file;
  } catch (const std::runtime_error& failure) {
    reject("cannot read ", path, " (", failure.what(), "). Simplify it, or save it again");
  }
}

}  // namespace smallarea::app
