#include <src/kernels/simd.hpp>

#if defined(_WIN32)
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace smallarea::kernels {

#if defined(_WIN32)

void* open_library(const std::filesystem::path& path) {
  return LoadLibraryW(std::filesystem::path{path}.make_preferred().c_str());
}

void* find_symbol(void* library, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(static_cast<HMODULE>(library), name));
}

std::string library_error() {
  return std::system_category().message(static_cast<int>(GetLastError()));
}

#else

void* open_library(const std::filesystem::path& path) {
  return dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
}

void* find_symbol(void* library, const char* name) { return dlsym(library, name); }

std::string library_error() {
  const char* const text = dlerror();
  return text == nullptr ? "" : text;
}

#endif

}  // namespace smallarea::kernels
