#include <src/files/gdal/api.hpp>
#include <src/system/system.hpp>
#include <stdexcept>

namespace smallarea::app::gdal_api {
namespace {

void* loaded = nullptr;

/// Returns why a library will not do, or nothing.
std::string try_library(const std::filesystem::path& path) {
  loaded = platform::open_library(path);
  if (loaded == nullptr) return platform::library_error();
  // This function is new in version 3.
  return platform::find_symbol(loaded, "GDALGetSpatialRef") == nullptr ? "it is not GDAL 3" : "";
}

std::string load_any() {
  if (const std::string named = platform::environment("SMALLAREA_GDAL"); !named.empty()) {
    const std::string reason = try_library(named);
    return reason.empty() ? "" : "SMALLAREA_GDAL names " + named + ", which failed: " + reason;
  }
  std::string failure = "it was not found";
  for (const std::filesystem::path& place : platform::places_of_gdal()) {
    const std::string reason = try_library(place);
    if (reason.empty()) return {};
    if (std::error_code ignored; std::filesystem::exists(place, ignored))
      failure = place.string() + " failed: " + reason;
  }
  return failure;
}

}  // namespace

const std::string& failure_to_load() {
  static const std::string failure = load_any();
  return failure;
}

void* address_of(const char* name) {
  void* const address = platform::find_symbol(loaded, name);
  if (address == nullptr)
    throw std::runtime_error{std::string{"this GDAL has no function "} + name};
  return address;
}

}  // namespace smallarea::app::gdal_api
