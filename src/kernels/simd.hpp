#pragma once

#include <filesystem>
#include <vector>

namespace smallarea::kernels {

/// Null if it cannot be loaded. It stays loaded, and lends its symbols to no other library.
void* open_library(const std::filesystem::path& path);

/// Null if the library has no such symbol.
void* find_symbol(void* library, const char* name);

// The choice of an instruction set, as a front end sees it.

/// Names the folders that may have further engines. It is called before any command.
void look_for_engines(std::vector<std::filesystem::path> folders);

/// avx512, avx2 or baseline. Throws input_error if SMALLAREA_SIMD names one that cannot be used.
const char* chosen_simd();

}  // namespace smallarea::kernels
