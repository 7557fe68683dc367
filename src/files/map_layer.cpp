#include <src/app/messages.hpp>
#include <src/files/formats.hpp>

namespace smallarea::app {
namespace {

constexpr index_t most_corners = 50'000'000;
constexpr index_t most_attributes = 50'000'000;

class outline_reader {
 public:
  outline_reader(const gdal& api, gdal::handle layer, const std::string& name, bool in_degrees)
      : api_{api}, name_{name}, to_degrees_{nullptr, api.free_transformation} {
    if (!in_degrees || api.layer_reference(layer) == nullptr) return;
    const gdal_owner degrees{api.new_reference(nullptr), api.free_reference};
    api.set_known_reference(degrees.get(), "WGS84");
    api.set_axis_order(degrees.get(), 0);  // Longitude first.
    to_degrees_.reset(api.new_transformation(api.layer_reference(layer), degrees.get()));
    if (!to_degrees_)
      reject(name, " has a projection that cannot be turned into degrees. Export it in WGS 84");
  }

  outline read(gdal::handle feature) {
    outline shape;
    if (api_.geometry(feature) == nullptr) return shape;
    const gdal_owner straight{api_.linear_geometry(api_.geometry(feature), 0, nullptr),
                              api_.free_geometry};
    if (!straight || (to_degrees_ && api_.transform(straight.get(), to_degrees_.get()) != 0))
      reject(name_, " has a shape that cannot be read. Export the map again");
    add(straight.get(), shape);
    return shape;
  }

 private:
  void add(gdal::handle geometry, outline& shape) {
    const int type = api_.flat_type(api_.type_of_geometry(geometry));
    if (type != gdal::polygon && type != gdal::multi_polygon && type != gdal::collection) return;
    if (type == gdal::polygon && api_.part_count(geometry) > 0) shape.emplace_back();
    for (int k = 0; k < api_.part_count(geometry); ++k)
      type == gdal::polygon ? add_ring(api_.part(geometry, k), shape.back())
                            : add(api_.part(geometry, k), shape);
  }

  void add_ring(gdal::handle line, polygon& part) {
    const int count = api_.point_count(line);
    if ((corners_ += count) > most_corners)
      reject(name_, " has over 50 million corners. Simplify the map");
    ring& own = part.emplace_back(count);
    if (count > 0)
      api_.points(line, own[0].data(), sizeof own[0], own[0].data() + 1, sizeof own[0], nullptr, 0);
    if (!std::ranges::all_of(own, [](const std::array<double, 2>& point) {
          return std::isfinite(point[0] + point[1]);
        }))
      reject(name_, " has a coordinate that is not a finite number. Export the map again");
  }

  const gdal& api_;
  const std::string& name_;
  gdal_owner to_degrees_;
  index_t corners_ = 0;
};

struct attribute {
  std::string name;
  bool is_text;
  std::vector<std::string> texts{};
  std::vector<double> numbers{};
};

}  // namespace

workflow::opened_table read_map_layer(const gdal& api, gdal::handle layer, const std::string& name,
                                      const cell_decoder& decode, bool in_degrees) {
  std::vector<attribute> attributes;
  const int fields = api.field_count(api.layer_fields(layer));
  for (int j = 0; j < fields; ++j) {
    const gdal::handle field = api.field(api.layer_fields(layer), j);
    // A long integer is a code, and may have more digits than a double.
    attributes.push_back({api.field_name(field), api.type_of_field(field) != gdal::integer &&
                                                     api.type_of_field(field) != gdal::real});
  }
  if (const std::string id = api.layer_id_column(layer); !id.empty())
    attributes.push_back({id, false});
  if (attributes.empty())
    reject(name,
           " has no attributes, so its areas have no labels. Keep a shapefile's .dbf beside it");

  outline_reader shapes{api, layer, name, in_degrees};
  const auto outlines = std::make_shared<std::vector<outline>>();
  while (const gdal_owner feature{api.next_feature(layer), api.free_feature}) {
    if (std::ssize(*outlines) * std::ssize(attributes) > most_attributes)
      reject(name, " has over 50 million cells. Save its table as CSV");
    outlines->push_back(shapes.read(feature.get()));
    for (int j = 0; j < fields; ++j) {
      const bool filled = api.has_value(feature.get(), j) != 0;
      attributes[j].is_text
          ? void(attributes[j].texts.emplace_back(filled ? api.text_value(feature.get(), j) : ""))
          : attributes[j].numbers.push_back(filled ? api.number_value(feature.get(), j)
                                                   : std::nan(""));
    }
    if (std::ssize(attributes) > fields)
      attributes.back().numbers.push_back(static_cast<double>(api.feature_id(feature.get())));
  }

  std::vector<named_column> columns;
  columns.reserve(attributes.size());
  for (attribute& own : attributes) {
    const std::string label = decode.label(own.name);
    columns.push_back(
        {label, own.is_text ? decode.cells(std::move(own.texts), label, 1) : column(own.numbers)});
  }
  return {frame{name, std::move(columns)},
          api.layer_geometry(layer) == gdal::no_geometry ? nullptr : outlines};
}

}  // namespace smallarea::app
