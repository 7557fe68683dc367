#include <cpl_conv.h>
#include <cpl_string.h>
#include <gdal.h>
#include <gdal_utils.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <smallarea/version.hpp>
#include <span>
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

void register_drivers() {
  if (GDALGetDriverByName("GPKG") == nullptr) GDALAllRegister();
  CPLErrorReset();
}

gdal_owner<GDALDatasetH> open_as(const std::string& path, const char* driver, unsigned flags) {
  register_drivers();
  const std::array<const char*, 2> drivers{driver, nullptr};
  GDALDatasetH dataset = GDALOpenEx(path.c_str(), flags, drivers.data(), nullptr, nullptr);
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
  const gdal_owner<GDALDatasetH> dataset = open_as(path, "GPKG", GDAL_OF_VECTOR);
  std::vector<map_layer> layers(GDALDatasetGetLayerCount(dataset.get()));
  for (int k = 0; map_layer & own : layers)
    own = describe_layer(GDALDatasetGetLayer(dataset.get(), k++));
  return layers;
}

map_layer read_layer(const std::string& path, const std::string& name) {
  const gdal_errors quiet;
  const gdal_owner<GDALDatasetH> dataset = open_as(path, "GPKG", GDAL_OF_VECTOR);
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

gdal_owner<OGRSpatialReferenceH> reference_of(const std::string& projection) {
  OGRSpatialReferenceH own =
      OSRNewSpatialReference(projection.empty() ? SRS_WKT_WGS84_LAT_LONG : projection.c_str());
  gdal_errors::require(own != nullptr);
  OSRSetAxisMappingStrategy(own, OAMS_TRADITIONAL_GIS_ORDER);  // Longitude first.
  return {own, OSRRelease};
}

bool project_outlines(const std::string& from, const std::string& to,
                      std::vector<outline>& outlines) {
  const gdal_errors quiet;
  const gdal_owner<OGRCoordinateTransformationH> turn{
      OCTNewCoordinateTransformation(reference_of(from).get(), reference_of(to).get()),
      OCTDestroyCoordinateTransformation};
  gdal_errors::require(turn != nullptr);
  std::array<std::vector<double>, 2> axes;
  const auto project_ring = [&](ring& corners) {
    for (const int axis : {0, 1}) {
      axes[axis].clear();
      for (const std::array<double, 2>& corner : corners) axes[axis].push_back(corner[axis]);
    }
    std::vector<int> done(corners.size());
    OCTTransformEx(turn.get(), static_cast<int>(corners.size()), axes[0].data(), axes[1].data(),
                   nullptr, done.data());
    for (std::size_t k = 0; k < corners.size(); ++k) corners[k] = {axes[0][k], axes[1][k]};
    return std::ranges::count(done, 0) == 0;
  };
  bool whole = true;
  for (outline& shape : outlines) {
    for (polygon& part : shape) {
      if (std::ranges::all_of(part, project_ring)) continue;
      part.clear();
      whole = false;
    }
  }
  return whole;
}

double metres_in_unit(const std::string& projection) {
  const gdal_errors quiet;
  const gdal_owner<OGRSpatialReferenceH> reference = reference_of(projection);
  return OSRIsGeographic(reference.get()) != 0 ? 0 : OSRGetLinearUnits(reference.get(), nullptr);
}

void read_window(GDALDatasetH dataset, int position, const pixel_window& window, double* values) {
  GDALRasterBandH band = GDALGetRasterBand(dataset, position);
  const auto read = [&](GDALRasterBandH from, void* into, GDALDataType type) {
    const auto [left, top, width, height] = window;
    gdal_errors::require(GDALRasterIO(from, GF_Read, left, top, width, height, into, width, height,
                                      type, 0, 0) == CE_None);
  };
  const std::span all{values, static_cast<std::size_t>(window.width) * window.height};
  read(band, values, GDT_Float64);
  constexpr double none = std::numeric_limits<double>::quiet_NaN();
  if ((GDALGetMaskFlags(band) & GMF_PER_DATASET) != 0) {
    std::vector<unsigned char> mask(all.size());
    read(GDALGetMaskBand(band), mask.data(), GDT_Byte);
    for (std::size_t k = 0; k < all.size(); ++k) all[k] = mask[k] == 0 ? none : all[k];
  }
  int declared = 0;
  const double code = GDALAdjustValueToDataType(
      GDALGetRasterDataType(band), GDALGetRasterNoDataValue(band, &declared), nullptr, nullptr);
  const double missing = declared != 0 ? code : none;
  const double scale = GDALGetRasterScale(band, nullptr);
  const double offset = GDALGetRasterOffset(band, nullptr);
  constexpr double huge =
      1e37;  // The ends of a float's range mark missing pixels, declared or not.
  for (double& value : all)
    value = value == missing || std::abs(value) > huge ? none : value * scale + offset;
}

/// A virtual raster, which works out only the pixels that are read.
gdal_owner<GDALDatasetH> warped(GDALDatasetH source, const raster_grid& onto) {
  const auto [left, across, skew, top, turn, down] = onto.corner_and_steps;
  if (skew != 0 || turn != 0 || down > 0)
    throw std::runtime_error{"rasters that are used together must have north at the top"};
  CPLStringList words;
  for (const char* const word :
       {"-of", "VRT", "-r", "near", "-ovr", "NONE", "-et", "0.01", "-ot", "Float64", "-dstnodata",
        "nan", "-t_srs", onto.projection.c_str(), "-ts"})
    words.AddString(word);
  for (const int size : {onto.width, onto.height}) words.AddString(std::to_string(size).c_str());
  words.AddString("-te");
  for (const double edge : {left, top + down * onto.height, left + across * onto.width, top})
    words.AddString(CPLSPrintf("%.17g", edge));
  const std::shared_ptr<GDALWarpAppOptions> options{GDALWarpAppOptionsNew(words.List(), nullptr),
                                                    GDALWarpAppOptionsFree};
  GDALDatasetH view = GDALWarp("", nullptr, 1, &source, options.get(), nullptr);
  gdal_errors::require(view != nullptr);
  return {view, GDALClose};
}

raster_file open_raster(const std::string& path, const raster_grid* onto) {
  const gdal_errors quiet;
  // Some other formats can name further files, or hosts.
  const gdal_owner<GDALDatasetH> source =
      open_as(path, "GTiff", GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR);
  const gdal_owner<GDALDatasetH> view = onto != nullptr ? warped(source.get(), *onto) : source;
  raster_file file{{GDALGetRasterXSize(view.get()), GDALGetRasterYSize(view.get()), {}, {}},
                   GDALGetRasterCount(view.get()),
                   {},
                   {}};
  OGRSpatialReferenceH reference = GDALGetSpatialRef(view.get());
  if (GDALGetGeoTransform(view.get(), file.grid.corner_and_steps.data()) == CE_None &&
      reference != nullptr && OSRIsLocal(reference) == 0)
    file.grid.projection = GDALGetProjectionRef(view.get());
  gdal_errors::require(file.bands > 0);
  GDALGetBlockSize(GDALGetRasterBand(view.get(), 1), file.block.data(), &file.block[1]);
  if (GDALGetRasterColorInterpretation(GDALGetRasterBand(view.get(), file.bands)) ==
          GCI_AlphaBand &&
      file.bands > 1)
    --file.bands;
  for (int position = 1; position <= file.bands; ++position) {
    GDALRasterBandH band = GDALGetRasterBand(source.get(), position);
    file.scales_and_offsets.push_back(
        {GDALGetRasterScale(band, nullptr), GDALGetRasterOffset(band, nullptr)});
  }
  // The view is closed before its source.
  file.read = [both = std::pair{source, view}](int band, const pixel_window& window,
                                               double* values) {
    const gdal_errors still_quiet;
    read_window(both.second.get(), band, window, values);
    // GDAL would keep what it has read, up to a twentieth of the machine's memory.
    for (GDALDatasetH own : {both.second.get(), both.first.get()}) GDALFlushCache(own);
  };
  return file;
}

std::string raster_bytes(const raster_grid& grid, const std::vector<float>& values) {
  const gdal_errors quiet;
  register_drivers();
  const std::string name =
      CPLSPrintf("/vsimem/smallarea%p.tif", static_cast<const void*>(values.data()));
  {
    const std::array<const char*, 2> options{"COMPRESS=DEFLATE", nullptr};
    GDALDatasetH made = GDALCreate(GDALGetDriverByName("GTiff"), name.c_str(), grid.width,
                                   grid.height, 1, GDT_Float32, options.data());
    gdal_errors::require(made != nullptr);
    const gdal_owner<GDALDatasetH> owner{made, GDALClose};
    std::array<double, 6> place = grid.corner_and_steps;
    std::vector<float> pixels = values;
    GDALSetGeoTransform(made, place.data());
    GDALSetProjection(made, SRS_WKT_WGS84_LAT_LONG);
    GDALSetMetadataItem(made, "TIFFTAG_IMAGEDESCRIPTION",
                        "Synthetic data, made by smallarea simulate", nullptr);
    gdal_errors::require(GDALRasterIO(GDALGetRasterBand(made, 1), GF_Write, 0, 0, grid.width,
                                      grid.height, pixels.data(), grid.width, grid.height,
                                      GDT_Float32, 0, 0) == CE_None);
  }
  vsi_l_offset size = 0;
  const std::shared_ptr<GByte> bytes{VSIGetMemFileBuffer(name.c_str(), &size, 1), VSIFree};
  gdal_errors::require(bytes != nullptr);
  return {bytes.get(), bytes.get() + size};
}

}  // namespace
}  // namespace smallarea::app

extern "C" [[gnu::visibility("default")]] const smallarea::app::gdal_plugin* smallarea_gdal() {
  using namespace smallarea::app;
  static constexpr gdal_plugin plugin{
      SMALLAREA_VERSION_STRING, list_layers, read_layer,  project_outlines,
      metres_in_unit,           open_raster, raster_bytes};
  return &plugin;
}
