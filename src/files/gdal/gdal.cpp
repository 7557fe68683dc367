#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <src/app/messages.hpp>
#include <src/files/gdal/api.hpp>
#include <src/files/gdal/gdal.hpp>
#include <src/system/system.hpp>
#include <stdexcept>

namespace smallarea::app::gdal_api {
namespace {

using owner = std::shared_ptr<void>;

constexpr const char* wgs84 =
    R"(GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],)"
    R"(UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]])";

/// Digits that give the same double back.
std::string exact_digits(double number) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr};
}

/// Keeps GDAL's messages off standard error while it lives.
struct gdal_errors {
  gdal_errors() {
    CPLPushErrorHandler(+[](int /*kind*/, int /*code*/, const char* /*text*/) {});
    CPLErrorReset();
  }
  gdal_errors(const gdal_errors&) = delete;
  gdal_errors& operator=(const gdal_errors&) = delete;
  ~gdal_errors() { CPLPopErrorHandler(); }

  static void require(bool done) {
    if (!done || CPLGetLastErrorType() >= failure_class)
      throw std::runtime_error{std::string{CPLGetLastErrorMsg()}.substr(0, 300)};
  }
};

void register_drivers() {
  if (GDALGetDriverByName("GPKG") == nullptr) GDALAllRegister();
  CPLErrorReset();
}

owner open_as(const std::string& path, const char* driver, unsigned flags) {
  register_drivers();
  const std::array<const char*, 2> drivers{driver, nullptr};
  handle dataset = GDALOpenEx(path.c_str(), flags, drivers.data(), nullptr, nullptr);
  gdal_errors::require(dataset != nullptr);
  return {dataset, GDALClose.pointer()};
}

map_layer describe_layer(handle layer) {
  return {OGR_L_GetName(layer), OGR_L_GetGeomType(layer) != no_geometry};
}

/// A GeoPackage without a projection has one that is called undefined.
std::string projection_of(handle layer) {
  handle reference = OGR_L_GetSpatialRef(layer);
  char* text = nullptr;
  if (reference == nullptr || OSRIsLocal(reference) != 0 ||
      std::string{OSRGetName(reference)}.starts_with("Undefined") ||
      OSRExportToWkt(reference, &text) != no_error)
    return {};
  return std::shared_ptr<char>{text, VSIFree.pointer()}.get();
}

void add_gdal_polygons(handle geometry, outline& shape, std::size_t& corners) {
  const bool is_polygon = OGR_GT_Flatten(OGR_G_GetGeometryType(geometry)) == polygon_type;
  const int count = OGR_G_GetGeometryCount(geometry);
  if (is_polygon && count > 0) shape.emplace_back();
  for (int k = 0; k < count; ++k) {
    handle part = OGR_G_GetGeometryRef(geometry, k);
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
  const owner dataset = open_as(path, "GPKG", open_vector_flag);
  std::vector<map_layer> layers(GDALDatasetGetLayerCount(dataset.get()));
  for (int k = 0; map_layer & own : layers)
    own = describe_layer(GDALDatasetGetLayer(dataset.get(), k++));
  return layers;
}

map_layer read_layer(const std::string& path, const std::string& name) {
  const gdal_errors quiet;
  const owner dataset = open_as(path, "GPKG", open_vector_flag);
  handle layer = GDALDatasetGetLayerByName(dataset.get(), name.c_str());
  gdal_errors::require(layer != nullptr);
  map_layer found = describe_layer(layer);
  found.projection = projection_of(layer);
  const int width = OGR_FD_GetFieldCount(OGR_L_GetLayerDefn(layer));
  std::vector<int> types;
  for (int j = 0; j < width; ++j) {
    handle field = OGR_FD_GetFieldDefn(OGR_L_GetLayerDefn(layer), j);
    const int type = types.emplace_back(OGR_Fld_GetType(field));
    found.fields.push_back({OGR_Fld_GetNameRef(field), type == integer_field ||
                                                           type == long_integer_field ||
                                                           type == real_field});
  }
  const std::string id = OGR_L_GetFIDColumn(layer);
  if (!id.empty()) found.fields.push_back({id, true});
  std::size_t corners = 0;
  while (handle feature = OGR_L_GetNextFeature(layer)) {
    const owner held{feature, OGR_F_Destroy.pointer()};
    if (found.outlines.size() * found.fields.size() > most_map_cells)
      throw std::runtime_error{"it has over 50 million cells"};
    outline& shape = found.outlines.emplace_back();
    if (handle geometry = OGR_F_GetGeometryRef(feature)) {
      const owner straight{OGR_G_GetLinearGeometry(geometry, 0, nullptr),
                           OGR_G_DestroyGeometry.pointer()};
      gdal_errors::require(straight != nullptr);
      add_gdal_polygons(straight.get(), shape, corners);
    }
    for (int j = 0; j < width; ++j)
      found.fields[j].cells.emplace_back(OGR_F_IsFieldSetAndNotNull(feature, j) == 0 ? ""
                                         : types[j] == real_field
                                             ? exact_digits(OGR_F_GetFieldAsDouble(feature, j))
                                             : OGR_F_GetFieldAsString(feature, j));
    if (!id.empty()) found.fields.back().cells.push_back(std::to_string(OGR_F_GetFID(feature)));
  }
  gdal_errors::require(true);
  return found;
}

owner reference_of(const std::string& projection) {
  handle own = OSRNewSpatialReference(projection.empty() ? wgs84 : projection.c_str());
  gdal_errors::require(own != nullptr);
  OSRSetAxisMappingStrategy(own, longitude_first);
  return {own, OSRRelease.pointer()};
}

bool project_outlines(const std::string& from, const std::string& to,
                      std::vector<outline>& outlines) {
  const gdal_errors quiet;
  const owner turn{OCTNewCoordinateTransformation(reference_of(from).get(), reference_of(to).get()),
                   OCTDestroyCoordinateTransformation.pointer()};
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
  const owner reference = reference_of(projection);
  return OSRIsGeographic(reference.get()) != 0 ? 0 : OSRGetLinearUnits(reference.get(), nullptr);
}

void read_window(handle dataset, int position, const pixel_window& window, double* values) {
  handle band = GDALGetRasterBand(dataset, position);
  const auto read = [&](handle from, void* into, int type) {
    const auto [left, top, width, height] = window;
    gdal_errors::require(GDALRasterIO(from, read_pixels, left, top, width, height, into, width,
                                      height, type, 0, 0) == no_error);
  };
  const std::span all{values, static_cast<std::size_t>(window.width) * window.height};
  read(band, values, double_pixels);
  constexpr double none = std::numeric_limits<double>::quiet_NaN();
  if ((GDALGetMaskFlags(band) & mask_of_all_bands) != 0) {
    std::vector<unsigned char> mask(all.size());
    read(GDALGetMaskBand(band), mask.data(), byte_pixels);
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
owner warped(handle source, const raster_grid& onto) {
  const auto [left, across, skew, top, turn, down] = onto.corner_and_steps;
  if (skew != 0 || turn != 0 || down > 0)
    throw std::runtime_error{"rasters that are used together must have north at the top"};
  std::vector<std::string> flags{"-of",
                                 "VRT",
                                 "-r",
                                 "near",
                                 "-ovr",
                                 "NONE",
                                 "-et",
                                 "0.01",
                                 "-ot",
                                 "Float64",
                                 "-dstnodata",
                                 "nan",
                                 "-t_srs",
                                 onto.projection,
                                 "-ts",
                                 std::to_string(onto.width),
                                 std::to_string(onto.height),
                                 "-te"};
  for (const double edge : {left, top + down * onto.height, left + across * onto.width, top})
    flags.push_back(exact_digits(edge));
  std::vector<const char*> listed(flags.size() + 1);
  std::ranges::transform(flags, listed.begin(), &std::string::c_str);
  const owner options{GDALWarpAppOptionsNew(listed.data(), nullptr),
                      GDALWarpAppOptionsFree.pointer()};
  handle view = GDALWarp("", nullptr, 1, &source, options.get(), nullptr);
  gdal_errors::require(view != nullptr);
  return {view, GDALClose.pointer()};
}

raster_file open_raster(const std::string& path, const raster_grid* onto) {
  const gdal_errors quiet;
  // Some other formats can name further files, or hosts.
  const owner source = open_as(path, "GTiff", open_raster_flag | verbose_flag);
  const owner view = onto != nullptr ? warped(source.get(), *onto) : source;
  raster_file file{{GDALGetRasterXSize(view.get()), GDALGetRasterYSize(view.get()), {}, {}},
                   GDALGetRasterCount(view.get()),
                   {},
                   {}};
  handle reference = GDALGetSpatialRef(view.get());
  if (GDALGetGeoTransform(view.get(), file.grid.corner_and_steps.data()) == no_error &&
      reference != nullptr && OSRIsLocal(reference) == 0)
    file.grid.projection = GDALGetProjectionRef(view.get());
  gdal_errors::require(file.bands > 0);
  GDALGetBlockSize(GDALGetRasterBand(view.get(), 1), file.block.data(), &file.block[1]);
  if (GDALGetRasterColorInterpretation(GDALGetRasterBand(view.get(), file.bands)) == alpha_band &&
      file.bands > 1)
    --file.bands;
  for (int position = 1; position <= file.bands; ++position) {
    handle band = GDALGetRasterBand(source.get(), position);
    file.scales_and_offsets.push_back(
        {GDALGetRasterScale(band, nullptr), GDALGetRasterOffset(band, nullptr)});
  }
  // The view is closed before its source.
  file.read = [both = std::pair{source, view}](int band, const pixel_window& window,
                                               double* values) {
    const gdal_errors still_quiet;
    read_window(both.second.get(), band, window, values);
    // GDAL would keep what it has read, up to a twentieth of the machine's memory.
    for (handle own : {both.second.get(), both.first.get()}) GDALFlushCache(own);
  };
  return file;
}

std::string raster_bytes(const raster_grid& grid, const std::vector<float>& values) {
  const gdal_errors quiet;
  register_drivers();
  const std::string name = "/vsimem/smallarea" +
                           std::to_string(reinterpret_cast<std::uintptr_t>(values.data())) + ".tif";
  {
    const std::array<const char*, 2> options{"COMPRESS=DEFLATE", nullptr};
    handle made = GDALCreate(GDALGetDriverByName("GTiff"), name.c_str(), grid.width, grid.height, 1,
                             float_pixels, options.data());
    gdal_errors::require(made != nullptr);
    const owner held{made, GDALClose.pointer()};
    std::array<double, 6> place = grid.corner_and_steps;
    std::vector<float> pixels = values;
    GDALSetGeoTransform(made, place.data());
    GDALSetProjection(made, wgs84);
    GDALSetMetadataItem(made, "TIFFTAG_IMAGEDESCRIPTION",
                        "Synthetic data, made by smallarea simulate", nullptr);
    gdal_errors::require(GDALRasterIO(GDALGetRasterBand(made, 1), write_pixels, 0, 0, grid.width,
                                      grid.height, pixels.data(), grid.width, grid.height,
                                      float_pixels, 0, 0) == no_error);
  }
  std::uint64_t size = 0;
  const std::shared_ptr<char> bytes{VSIGetMemFileBuffer(name.c_str(), &size, 1), VSIFree.pointer()};
  gdal_errors::require(bytes != nullptr);
  return {bytes.get(), bytes.get() + size};
}

}  // namespace
}  // namespace smallarea::app::gdal_api

const smallarea::app::gdal_library& smallarea::app::load_gdal(const std::string& need,
                                                              std::string_view other_way) {
  using namespace gdal_api;
  if (const std::string& failure = failure_to_load(); !failure.empty())
    reject(need, ", which needs the library GDAL 3, but ", failure, ". Install GDAL (",
           platform::source_of_gdal(), "), or set SMALLAREA_GDAL to the library's path, or ",
           other_way);
  static constexpr gdal_library library{list_layers,    read_layer,  project_outlines,
                                        metres_in_unit, open_raster, raster_bytes};
  return library;
}
