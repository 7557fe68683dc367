#include <cpl_conv.h>
#include <cpl_string.h>
#include <gdal.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <memory>
#include <smallarea/version.hpp>
#include <src/plugins/gdal.hpp>
#include <stdexcept>
#include <type_traits>

namespace smallarea::app {
namespace {

template <class Handle>
requires std::is_pointer_v<Handle>
using gdal_owner = std::shared_ptr<std::remove_pointer_t<Handle>>;

/// Keeps GDAL's messages off standard error while it lives.
struct gdal_errors {
  gdal_errors() {
    CPLPushErrorHandler(CPLQuietErrorHandler);
    CPLErrorReset();
  }
  gdal_errors(const gdal_errors&) = delete;
  gdal_errors& operator=(const gdal_errors&) = delete;
  ~gdal_errors() { CPLPopErrorHandler(); }

  static void require(bool done) {
    if (!done || CPLGetLastErrorType() >= CE_Failure)
      throw std::runtime_error{std::string{CPLGetLastErrorMsg()}.substr(0, 300)};
  }
};

gdal_owner<GDALDatasetH> open_geopackage(const std::string& path) {
  if (GDALGetDriverByName("GPKG") == nullptr) GDALAllRegister();
  CPLErrorReset();
  const std::array<const char*, 2> drivers{"GPKG", nullptr};
  GDALDatasetH dataset = GDALOpenEx(path.c_str(), GDAL_OF_VECTOR, drivers.data(), nullptr, nullptr);
  gdal_errors::require(dataset != nullptr);
  return {dataset, GDALClose};
}

map_layer describe_layer(OGRLayerH layer) {
  return {OGR_L_GetName(layer), OGR_L_GetGeomType(layer) != wkbNone};
}

/// A GeoPackage without a projection has one that is called undefined.
std::string projection_of(OGRLayerH layer) {
  OGRSpatialReferenceH reference = OGR_L_GetSpatialRef(layer);
  char* text = nullptr;
  if (reference == nullptr || OSRIsLocal(reference) != 0 ||
      std::string{OSRGetName(reference)}.starts_with("Undefined") ||
      OSRExportToWkt(reference, &text) != OGRERR_NONE)
    return {};
  return std::shared_ptr<char>{text, VSIFree}.get();
}

void add_gdal_polygons(OGRGeometryH geometry, outline& shape, std::size_t& corners) {
  const bool is_polygon = wkbFlatten(OGR_G_GetGeometryType(geometry)) == wkbPolygon;
  const int count = OGR_G_GetGeometryCount(geometry);
  if (is_polygon && count > 0) shape.emplace_back();
  for (int k = 0; k < count; ++k) {
    OGRGeometryH part = OGR_G_GetGeometryRef(geometry, k);
    if (!is_polygon) {
      add_gdal_polygons(part, shape, corners);
      continue;
    }
    const int points = OGR_G_GetPointCount(part);
    if ((corners += points) > most_map_corners)
      throw std::runtime_error{"it has over 50 million corners"};
    ring& own = shape.back().emplace_back(points);
    for (int i = 0; i < points; ++i) own[i] = {OGR_G_GetX(part, i), OGR_G_GetY(part, i)};
  }
}

std::vector<map_layer> list_layers(const std::string& path) {
  const gdal_errors quiet;
  const gdal_owner<GDALDatasetH> dataset = open_geopackage(path);
  std::vector<map_layer> layers(GDALDatasetGetLayerCount(dataset.get()));
  for (int k = 0; map_layer & own : layers)
    own = describe_layer(GDALDatasetGetLayer(dataset.get(), k++));
  return layers;
}

map_layer read_layer(const std::string& path, const std::string& name) {
  const gdal_errors quiet;
  const gdal_owner<GDALDatasetH> dataset = open_geopackage(path);
  OGRLayerH layer = GDALDatasetGetLayerByName(dataset.get(), name.c_str());
  gdal_errors::require(layer != nullptr);
  map_layer found = describe_layer(layer);
  found.projection = projection_of(layer);
  const int width = OGR_FD_GetFieldCount(OGR_L_GetLayerDefn(layer));
  std::vector<OGRFieldType> types;
  for (int j = 0; j < width; ++j) {
    OGRFieldDefnH field = OGR_FD_GetFieldDefn(OGR_L_GetLayerDefn(layer), j);
    const OGRFieldType type = types.emplace_back(OGR_Fld_GetType(field));
    found.fields.push_back(
        {OGR_Fld_GetNameRef(field), type == OFTInteger || type == OFTInteger64 || type == OFTReal});
  }
  const std::string id = OGR_L_GetFIDColumn(layer);
  if (!id.empty()) found.fields.push_back({id, true});
  std::size_t corners = 0;
  while (OGRFeatureH feature = OGR_L_GetNextFeature(layer)) {
    const gdal_owner<OGRFeatureH> owner{feature, OGR_F_Destroy};
    if (found.outlines.size() * found.fields.size() > most_map_cells)
      throw std::runtime_error{"it has over 50 million cells"};
    outline& shape = found.outlines.emplace_back();
    if (OGRGeometryH geometry = OGR_F_GetGeometryRef(feature)) {
      const gdal_owner<OGRGeometryH> straight{OGR_G_GetLinearGeometry(geometry, 0, nullptr),
                                              OGR_G_DestroyGeometry};
      gdal_errors::require(straight != nullptr);
      add_gdal_polygons(straight.get(), shape, corners);
    }
    for (int j = 0; j < width; ++j)
      found.fields[j].cells.emplace_back(
          OGR_F_IsFieldSetAndNotNull(feature, j) == 0 ? ""
          : types[j] == OFTReal ? CPLSPrintf("%.17g", OGR_F_GetFieldAsDouble(feature, j))
                                : OGR_F_GetFieldAsString(feature, j));
    if (!id.empty()) found.fields.back().cells.push_back(std::to_string(OGR_F_GetFID(feature)));
  }
  gdal_errors::require(true);
  return found;
}

void turn_to_degrees(const std::string& projection, std::vector<outline>& outlines) {
  const gdal_errors quiet;
  const auto reference = [](const char* text) {
    OGRSpatialReferenceH own = OSRNewSpatialReference(text);
    gdal_errors::require(own != nullptr);
    OSRSetAxisMappingStrategy(own, OAMS_TRADITIONAL_GIS_ORDER);  // Longitude first.
    return gdal_owner<OGRSpatialReferenceH>{own, OSRRelease};
  };
  const gdal_owner<OGRCoordinateTransformationH> turn{
      OCTNewCoordinateTransformation(reference(projection.c_str()).get(),
                                     reference(SRS_WKT_WGS84_LAT_LONG).get()),
      OCTDestroyCoordinateTransformation};
  gdal_errors::require(turn != nullptr);
  for (outline& shape : outlines) {
    for (polygon& part : shape) {
      for (ring& corners : part) {
        for (auto& [x, y] : corners)
          gdal_errors::require(OCTTransform(turn.get(), 1, &x, &y, nullptr) != 0);
      }
    }
  }
}

}  // namespace
}  // namespace smallarea::app

extern "C" [[gnu::visibility("default")]] const smallarea::app::gdal_plugin* smallarea_gdal() {
  using namespace smallarea::app;
  static constexpr gdal_plugin plugin{SMALLAREA_VERSION_STRING, list_layers, read_layer,
                                      turn_to_degrees};
  return &plugin;
}
