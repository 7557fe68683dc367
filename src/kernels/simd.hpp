#pragma once

#include <filesystem>
#include <vector>

namespace smallarea::kernels {

// The choice of an instruction set, as a front end sees it.

/// Names the folders that may have further engines. It is called before any command.
void look_for_engines(std::vector<std::filesystem::path> folders);

/// avx512, avx2 or baseline. Throws input_error if SMALLAREA_SIMD names one that cannot be used.
const char* chosen_simd();

}  // namespace smallarea::kernels
