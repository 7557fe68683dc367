#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace smallarea::app {

/// The part of GDAL's C interface that the program uses.
///
/// GDAL takes a tenth of a second to load, with a hundred other libraries, so it is loaded only
/// when a file needs it. That also lets the program be built where it is not installed.
struct gdal {
  using handle = void*;
  using list = const char* const*;

  /// Throws input_error, which begins with `need`, if GDAL is not installed. The variable
  /// SMALLAREA_GDAL may give the path of its library.
  static const gdal& load(const std::string& need);

  /// Keeps GDAL's messages off standard error, and sets its options, while it lives.
  class scope {
   public:
    scope(const gdal& api, std::initializer_list<std::pair<const char*, const char*>> options = {});
    scope(const scope&) = delete;
    scope& operator=(const scope&) = delete;
    ~scope();

    /// GDAL's first error, or nothing.
    [[nodiscard]] const std::string& error() const { return error_; }

   private:
    const gdal& api_;
    std::vector<const char*> names_;
    std::string error_;
  };

  static constexpr unsigned vector_data = 0x04;
  enum field_type { integer = 0, real = 2, string = 4, long_integer = 12 };
  enum geometry_type { polygon = 3, multi_polygon = 6, collection = 7, no_geometry = 100 };

  /// Converts to a pointer to any function.
  struct symbol {
    void* address;
    template <class Function>
    requires std::is_function_v<Function>
    operator Function*() const { return reinterpret_cast<Function*>(address); }
  };

  symbol find(const char* name);

  void* library;
  bool complete = library != nullptr;  ///< It has every function.

  void (*register_drivers)() = find("GDALAllRegister");
  void (*push_error_handler)(void (*)(int, int, const char*),
                             void*) = find("CPLPushErrorHandlerEx");
  void (*pop_error_handler)() = find("CPLPopErrorHandler");
  void* (*error_handler_data)() = find("CPLGetErrorHandlerUserData");
  void (*set_option)(const char*, const char*) = find("CPLSetThreadLocalConfigOption");
  char** (*list_files)(const char*) = find("VSIReadDirRecursive");
  void (*free_list)(char**) = find("CSLDestroy");
  int (*file_status)(const char*, void*) = find("VSIStatL");
  unsigned char* (*memory_file)(const char*, std::uint64_t*, int) = find("VSIGetMemFileBuffer");
  int (*remove_file)(const char*) = find("VSIUnlink");

  handle (*open)(const char*, unsigned, list, list, list) = find("GDALOpenEx");
  handle (*driver)(const char*) = find("GDALGetDriverByName");
  handle (*create)(handle, const char*, int, int, int, int, list) = find("GDALCreate");
  void (*close)(handle) = find("GDALClose");
  const char* (*metadata)(handle, const char*, const char*) = find("GDALGetMetadataItem");
  int (*layer_count)(handle) = find("GDALDatasetGetLayerCount");
  handle (*layer)(handle, int) = find("GDALDatasetGetLayer");
  handle (*create_layer)(handle, const char*, handle, int, list) = find("GDALDatasetCreateLayer");

  const char* (*layer_name)(handle) = find("OGR_L_GetName");
  int (*layer_geometry)(handle) = find("OGR_L_GetGeomType");
  handle (*layer_fields)(handle) = find("OGR_L_GetLayerDefn");
  handle (*layer_reference)(handle) = find("OGR_L_GetSpatialRef");
  const char* (*layer_id_column)(handle) = find("OGR_L_GetFIDColumn");
  handle (*next_feature)(handle) = find("OGR_L_GetNextFeature");
  int (*add_field)(handle, handle, int) = find("OGR_L_CreateField");
  int (*add_feature)(handle, handle) = find("OGR_L_CreateFeature");

  int (*field_count)(handle) = find("OGR_FD_GetFieldCount");
  handle (*field)(handle, int) = find("OGR_FD_GetFieldDefn");
  const char* (*field_name)(handle) = find("OGR_Fld_GetNameRef");
  int (*type_of_field)(handle) = find("OGR_Fld_GetType");
  handle (*new_field)(const char*, int) = find("OGR_Fld_Create");
  void (*free_field)(handle) = find("OGR_Fld_Destroy");

  handle (*new_feature)(handle) = find("OGR_F_Create");
  void (*free_feature)(handle) = find("OGR_F_Destroy");
  std::int64_t (*feature_id)(handle) = find("OGR_F_GetFID");
  int (*has_value)(handle, int) = find("OGR_F_IsFieldSetAndNotNull");
  const char* (*text_value)(handle, int) = find("OGR_F_GetFieldAsString");
  double (*number_value)(handle, int) = find("OGR_F_GetFieldAsDouble");
  void (*set_text)(handle, int, const char*) = find("OGR_F_SetFieldString");
  void (*set_number)(handle, int, double) = find("OGR_F_SetFieldDouble");
  handle (*geometry)(handle) = find("OGR_F_GetGeometryRef");

  int (*type_of_geometry)(handle) = find("OGR_G_GetGeometryType");
  int (*flat_type)(int) = find("OGR_GT_Flatten");
  handle (*linear_geometry)(handle, double, list) = find("OGR_G_GetLinearGeometry");
  void (*free_geometry)(handle) = find("OGR_G_DestroyGeometry");
  int (*part_count)(handle) = find("OGR_G_GetGeometryCount");
  handle (*part)(handle, int) = find("OGR_G_GetGeometryRef");
  int (*point_count)(handle) = find("OGR_G_GetPointCount");
  int (*points)(handle, void*, int, void*, int, void*, int) = find("OGR_G_GetPoints");

  handle (*new_reference)(const char*) = find("OSRNewSpatialReference");
  int (*set_known_reference)(handle, const char*) = find("OSRSetWellKnownGeogCS");
  void (*set_axis_order)(handle, int) = find("OSRSetAxisMappingStrategy");
  void (*free_reference)(handle) = find("OSRRelease");
  handle (*new_transformation)(handle, handle) = find("OCTNewCoordinateTransformation");
  void (*free_transformation)(handle) = find("OCTDestroyCoordinateTransformation");
  int (*transform)(handle, handle) = find("OGR_G_Transform");
};

/// Something of GDAL's, with the function that frees it.
using gdal_owner = std::unique_ptr<void, void (*)(void*)>;

}  // namespace smallarea::app
