#pragma once

#include <atomic>
#include <concepts>
#include <cstdint>
#include <string>
#include <type_traits>

// The part of GDAL's C interface that is used here, which is the same in all versions from 3.0. It
// is looked up when a file needs it, since GDAL takes a tenth of a second to load, need not be
// installed, and on Windows is made by another compiler.
namespace smallarea::app::gdal_api {

/// Loads the library that SMALLAREA_GDAL names, or else one from the usual places. Returns why it
/// cannot, or nothing.
const std::string& failure_to_load();

/// Throws std::runtime_error if the loaded library has no such function.
void* address_of(const char* name);

template <class Signature>
requires std::is_function_v<Signature>
class function {
 public:
  explicit constexpr function(const char* name) : name_{name} {}

  [[nodiscard]] Signature* pointer() const {
    if (found_ == nullptr) found_ = reinterpret_cast<Signature*>(address_of(name_));
    return found_;
  }

  template <class... Arguments>
  requires std::invocable<Signature*, Arguments...>
  auto operator()(Arguments... arguments) const { return pointer()(arguments...); }

 private:
  const char* name_;
  mutable std::atomic<Signature*> found_ = nullptr;
};

using handle = void*;
/// An array that ends with a null pointer.
using words = const char* const*;

// The values of GDAL's enumerations.
enum : int { no_error = 0, failure_class = 3 };
enum : unsigned { open_raster_flag = 0x02, open_vector_flag = 0x04, verbose_flag = 0x40 };
enum : int { read_pixels = 0, write_pixels = 1 };
enum : int { byte_pixels = 1, float_pixels = 6, double_pixels = 7 };
enum : int { mask_of_all_bands = 0x02, alpha_band = 6, longitude_first = 0 };
enum : unsigned { polygon_type = 3, no_geometry = 100 };
enum : int { integer_field = 0, real_field = 2, long_integer_field = 12 };

// NOLINTBEGIN(readability-identifier-naming): these are GDAL's names.
#define SMALLAREA_GDAL_FUNCTION(name, ...) \
  inline constinit const function<__VA_ARGS__> name { #name }

SMALLAREA_GDAL_FUNCTION(CPLErrorReset, void());
SMALLAREA_GDAL_FUNCTION(CPLGetLastErrorMsg, const char*());
SMALLAREA_GDAL_FUNCTION(CPLGetLastErrorType, int());
SMALLAREA_GDAL_FUNCTION(CPLPopErrorHandler, void());
SMALLAREA_GDAL_FUNCTION(CPLPushErrorHandler, void(void (*)(int, int, const char*)));
SMALLAREA_GDAL_FUNCTION(VSIFree, void(void*));
SMALLAREA_GDAL_FUNCTION(VSIGetMemFileBuffer, char*(const char*, std::uint64_t*, int));

SMALLAREA_GDAL_FUNCTION(GDALAllRegister, void());
SMALLAREA_GDAL_FUNCTION(GDALClose, void(handle));
SMALLAREA_GDAL_FUNCTION(GDALCreate, handle(handle, const char*, int, int, int, int, words));
SMALLAREA_GDAL_FUNCTION(GDALFlushCache, void(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetDriverByName, handle(const char*));
SMALLAREA_GDAL_FUNCTION(GDALOpenEx, handle(const char*, unsigned, words, words, words));
SMALLAREA_GDAL_FUNCTION(GDALSetMetadataItem, int(handle, const char*, const char*, const char*));

SMALLAREA_GDAL_FUNCTION(GDALAdjustValueToDataType, double(int, double, int*, int*));
SMALLAREA_GDAL_FUNCTION(GDALGetBlockSize, void(handle, int*, int*));
SMALLAREA_GDAL_FUNCTION(GDALGetGeoTransform, int(handle, double*));
SMALLAREA_GDAL_FUNCTION(GDALGetMaskBand, handle(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetMaskFlags, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetProjectionRef, const char*(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterBand, handle(handle, int));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterColorInterpretation, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterCount, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterDataType, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterNoDataValue, double(handle, int*));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterOffset, double(handle, int*));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterScale, double(handle, int*));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterXSize, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetRasterYSize, int(handle));
SMALLAREA_GDAL_FUNCTION(GDALGetSpatialRef, handle(handle));
SMALLAREA_GDAL_FUNCTION(GDALRasterIO,
                        int(handle, int, int, int, int, int, void*, int, int, int, int, int));
SMALLAREA_GDAL_FUNCTION(GDALSetGeoTransform, int(handle, double*));
SMALLAREA_GDAL_FUNCTION(GDALSetProjection, int(handle, const char*));
SMALLAREA_GDAL_FUNCTION(GDALWarp, handle(const char*, handle, int, handle*, handle, int*));
SMALLAREA_GDAL_FUNCTION(GDALWarpAppOptionsFree, void(handle));
SMALLAREA_GDAL_FUNCTION(GDALWarpAppOptionsNew, handle(words, handle));

SMALLAREA_GDAL_FUNCTION(GDALDatasetGetLayer, handle(handle, int));
SMALLAREA_GDAL_FUNCTION(GDALDatasetGetLayerByName, handle(handle, const char*));
SMALLAREA_GDAL_FUNCTION(GDALDatasetGetLayerCount, int(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetFIDColumn, const char*(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetGeomType, unsigned(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetLayerDefn, handle(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetName, const char*(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetNextFeature, handle(handle));
SMALLAREA_GDAL_FUNCTION(OGR_L_GetSpatialRef, handle(handle));
SMALLAREA_GDAL_FUNCTION(OGR_FD_GetFieldCount, int(handle));
SMALLAREA_GDAL_FUNCTION(OGR_FD_GetFieldDefn, handle(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_Fld_GetNameRef, const char*(handle));
SMALLAREA_GDAL_FUNCTION(OGR_Fld_GetType, int(handle));
SMALLAREA_GDAL_FUNCTION(OGR_F_Destroy, void(handle));
SMALLAREA_GDAL_FUNCTION(OGR_F_GetFID, std::int64_t(handle));
SMALLAREA_GDAL_FUNCTION(OGR_F_GetFieldAsDouble, double(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_F_GetFieldAsString, const char*(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_F_GetGeometryRef, handle(handle));
SMALLAREA_GDAL_FUNCTION(OGR_F_IsFieldSetAndNotNull, int(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_GT_Flatten, unsigned(unsigned));
SMALLAREA_GDAL_FUNCTION(OGR_G_DestroyGeometry, void(handle));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetGeometryCount, int(handle));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetGeometryRef, handle(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetGeometryType, unsigned(handle));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetLinearGeometry, handle(handle, double, words));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetPointCount, int(handle));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetX, double(handle, int));
SMALLAREA_GDAL_FUNCTION(OGR_G_GetY, double(handle, int));

SMALLAREA_GDAL_FUNCTION(OCTDestroyCoordinateTransformation, void(handle));
SMALLAREA_GDAL_FUNCTION(OCTNewCoordinateTransformation, handle(handle, handle));
SMALLAREA_GDAL_FUNCTION(OCTTransformEx, int(handle, int, double*, double*, double*, int*));
SMALLAREA_GDAL_FUNCTION(OSRExportToWkt, int(handle, char**));
SMALLAREA_GDAL_FUNCTION(OSRGetLinearUnits, double(handle, char**));
SMALLAREA_GDAL_FUNCTION(OSRGetName, const char*(handle));
SMALLAREA_GDAL_FUNCTION(OSRIsGeographic, int(handle));
SMALLAREA_GDAL_FUNCTION(OSRIsLocal, int(handle));
SMALLAREA_GDAL_FUNCTION(OSRNewSpatialReference, handle(const char*));
SMALLAREA_GDAL_FUNCTION(OSRRelease, void(handle));
SMALLAREA_GDAL_FUNCTION(OSRSetAxisMappingStrategy, void(handle, int));

#undef SMALLAREA_GDAL_FUNCTION
// NOLINTEND(readability-identifier-naming)

}  // namespace smallarea::app::gdal_api
