#pragma once

#include <filesystem>

namespace smallarea::cli {

/// Null if it cannot be loaded. It stays loaded, and lends its symbols to no other library.
void* open_library(const std::filesystem::path& path);

/// Null if the library has no such symbol.
void* find_symbol(void* library, const char* name);

}  // namespace smallarea::cli
