#include <cstdlib>
#include <mutex>
#include <src/app/messages.hpp>
#include <src/files/gdal.hpp>
#include <src/kernels/simd.hpp>

namespace smallarea::app {
namespace {

void* open_gdal() {
  if (const char* const path = std::getenv("SMALLAREA_GDAL")) return kernels::open_library(path);
  std::vector<std::string> names{"libgdal.so", "libgdal.dylib"};
  for (int version = 50; version >= 26; --version)
    names.push_back(message("libgdal.so.", version));  // 26 is GDAL 3.0.
  for (const std::string& name : names) {
    if (void* const library = kernels::open_library(name)) return library;
  }
  return nullptr;
}

std::optional<gdal> bind_gdal() {
  const gdal api{open_gdal()};
  if (!api.complete) return std::nullopt;
  const gdal::scope quiet{api, {{"GDAL_DRIVER_PATH", "disable"}}};
  api.register_drivers();
  return api;
}

thread_local void* (*current_handler_data)() = nullptr;

void keep_first_error(int level, int /*number*/, const char* text) {
  constexpr int failure = 3;
  std::string& kept = *static_cast<std::string*>(current_handler_data());
  if (level >= failure && kept.empty()) kept = std::string_view{text}.substr(0, 300);
}

}  // namespace

gdal::symbol gdal::find(const char* name) {
  void* const address = complete ? kernels::find_symbol(library, name) : nullptr;
  complete = address != nullptr;
  return {address};
}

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

}  // namespace smallarea::app
