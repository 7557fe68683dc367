#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace smallarea::kernels {

/// Null if it cannot be loaded. It stays loaded, and lends its symbols to no other library.
void* open_library(const std::filesystem::path& path);

/// Why the last library could not be loaded.
std::string library_error();

/// Null if the library has no such symbol.
void* find_symbol(void* library, const char* name);

// The choice of an instruction set, as a front end sees it.

/// Names the folders that may have further engines and plug-ins. It is called before any command.
void look_for_engines(std::vector<std::filesystem::path> folders);

/// The files in those folders of the engine or the plug-in of this name.
std::vector<std::filesystem::path> plugin_paths(const std::string& name);

/// avx512, avx2 or baseline. Throws input_error if SMALLAREA_SIMD names one that cannot be used.
const char* chosen_simd();

}  // namespace smallarea::kernels
