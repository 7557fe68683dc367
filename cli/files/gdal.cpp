#include <cli/engine/shared_library.hpp>
#include <cli/files/gdal.hpp>
#include <cli/messages.hpp>
#include <cstdlib>
#include <mutex>

namespace smallarea::cli {
namespace {

void* open_gdal() {
  if (const char* const path = std::getenv("SMALLAREA_GDAL")) return open_library(path);
  std::vector<std::string> names{"libgdal.so", "libgdal.dylib"};
  for (int version = 50; version >= 26; --version)
    names.push_back(message("libgdal.so.", version));  // 26 is GDAL 3.0.
  for (const std::string& name : names) {
    if (void* const library = open_library(name)) return library;
  }
  return nullptr;
}

std::optional<gdal> bind_gdal() {
  void* const library = open_gdal();
  bool complete = library != nullptr;
  const auto bind = [&]<class Function>(Function * &pointer,
                                        const char* name) requires std::is_function_v<Function> {
    pointer = complete ? reinterpret_cast<Function*>(find_symbol(library, name)) : nullptr;
    complete = pointer != nullptr;
  };
  gdal api{};
  bind(api.push_error_handler, "CPLPushErrorHandlerEx");
  bind(api.pop_error_handler, "CPLPopErrorHandler");
  bind(api.error_handler_data, "CPLGetErrorHandlerUserData");
  bind(api.set_option, "CPLSetThreadLocalConfigOption");
  bind(api.list_files, "VSIReadDirRecursive");
  bind(api.free_list, "CSLDestroy");
  bind(api.file_status, "VSIStatL");
  bind(api.memory_file, "VSIGetMemFileBuffer");
  bind(api.remove_file, "VSIUnlink");
  bind(api.open, "GDALOpenEx");
  bind(api.driver, "GDALGetDriverByName");
  bind(api.create, "GDALCreate");
  bind(api.close, "GDALClose");
  bind(api.layer_count, "GDALDatasetGetLayerCount");
  bind(api.layer, "GDALDatasetGetLayer");
  bind(api.create_layer, "GDALDatasetCreateLayer");
  bind(api.layer_name, "OGR_L_GetName");
  bind(api.layer_geometry, "OGR_L_GetGeomType");
  bind(api.layer_fields, "OGR_L_GetLayerDefn");
  bind(api.layer_reference, "OGR_L_GetSpatialRef");
  bind(api.layer_id_column, "OGR_L_GetFIDColumn");
  bind(api.next_feature, "OGR_L_GetNextFeature");
  bind(api.add_field, "OGR_L_CreateField");
  bind(api.add_feature, "OGR_L_CreateFeature");
  bind(api.field_count, "OGR_FD_GetFieldCount");
  bind(api.field, "OGR_FD_GetFieldDefn");
  bind(api.field_name, "OGR_Fld_GetNameRef");
  bind(api.type_of_field, "OGR_Fld_GetType");
  bind(api.new_field, "OGR_Fld_Create");
  bind(api.free_field, "OGR_Fld_Destroy");
  bind(api.new_feature, "OGR_F_Create");
  bind(api.free_feature, "OGR_F_Destroy");
  bind(api.feature_id, "OGR_F_GetFID");
  bind(api.has_value, "OGR_F_IsFieldSetAndNotNull");
  bind(api.text_value, "OGR_F_GetFieldAsString");
  bind(api.number_value, "OGR_F_GetFieldAsDouble");
  bind(api.set_text, "OGR_F_SetFieldString");
  bind(api.set_number, "OGR_F_SetFieldDouble");
  bind(api.geometry, "OGR_F_GetGeometryRef");
  bind(api.type_of_geometry, "OGR_G_GetGeometryType");
  bind(api.flat_type, "OGR_GT_Flatten");
  bind(api.linear_geometry, "OGR_G_GetLinearGeometry");
  bind(api.free_geometry, "OGR_G_DestroyGeometry");
  bind(api.part_count, "OGR_G_GetGeometryCount");
  bind(api.part, "OGR_G_GetGeometryRef");
  bind(api.point_count, "OGR_G_GetPointCount");
  bind(api.points, "OGR_G_GetPoints");
  bind(api.new_reference, "OSRNewSpatialReference");
  bind(api.set_known_reference, "OSRSetWellKnownGeogCS");
  bind(api.set_axis_order, "OSRSetAxisMappingStrategy");
  bind(api.free_reference, "OSRRelease");
  bind(api.new_transformation, "OCTNewCoordinateTransformation");
  bind(api.free_transformation, "OCTDestroyCoordinateTransformation");
  bind(api.transform, "OGR_G_Transform");

  void (*register_drivers)() = nullptr;
  bind(register_drivers, "GDALAllRegister");
  if (!complete) return std::nullopt;
  const gdal::scope quiet{api, {{"GDAL_DRIVER_PATH", "disable"}}};
  register_drivers();
  return api;
}

thread_local void* (*current_handler_data)() = nullptr;

void keep_first_error(int level, int /*number*/, const char* text) {
  constexpr int failure = 3;
  std::string& kept = *static_cast<std::string*>(current_handler_data());
  if (level >= failure && kept.empty()) kept = std::string_view{text}.substr(0, 300);
}

}  // namespace

const gdal& gdal::load(const std::string& need) {
  static const std::optional<gdal> api = bind_gdal();
  if (!api)
    reject(need,
           ", which needs the library GDAL 3, and that was not found. Install it (on Debian, the "
           "package gdal-bin), or use CSV UTF-8 for tables and GeoJSON for maps");
  return *api;
}

gdal::scope::scope(const gdal& api,
                   std::initializer_list<std::pair<const char*, const char*>> options)
    : api_{api} {
  current_handler_data = api.error_handler_data;
  api.push_error_handler(keep_first_error, &error_);
  for (const auto& [name, value] : options) api.set_option(names_.emplace_back(name), value);
}

gdal::scope::~scope() {
  for (const char* const name : names_) api_.set_option(name, nullptr);
  api_.pop_error_handler();
}

}  // namespace smallarea::cli
