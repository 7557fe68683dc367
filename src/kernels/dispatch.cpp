
#include <src/kernels/engine.hpp>
#include <src/kernels/simd.hpp>
#include <src/system/system.hpp>

namespace smallarea::kernels {
namespace {

std::vector<std::filesystem::path> engine_folders;

/// The instruction sets beyond the baseline that this processor has, the widest first. These are
/// the extensions that cmake/engines.cmake compiles for.
std::vector<std::string> processor_sets() {
  std::vector<std::string> sets;
#if defined(__x86_64__) && defined(__GNUC__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2"))
    return sets;
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
    sets.emplace_back("avx512");
  sets.emplace_back("avx2");
#endif
  return sets;
}

/// Null unless its library is there, and of this version.
const engine* load_engine(const std::string& simd) {
  for (const std::filesystem::path& folder : engine_folders) {
    void* const library =
        platform::open_library(folder / ("smallarea_" + simd + platform::library_ending()));
    void* const entry =
        library == nullptr ? nullptr : platform::find_symbol(library, "smallarea_kernels");
    if (entry == nullptr) continue;
    const engine* const found = reinterpret_cast<const engine* (*)()>(entry)();
    if (std::string_view{found->version} == own_engine().version) return found;
  }
  return nullptr;
}

const engine& choose_engine() {
  const std::string wanted = platform::environment("SMALLAREA_SIMD");
  for (const std::string& simd : processor_sets()) {
    if (simd == own_engine().simd && wanted.empty()) break;
    if (!wanted.empty() && wanted != simd) continue;
    if (const engine* const found = load_engine(simd)) return *found;
  }
  if (!wanted.empty() && wanted != own_engine().simd)
    detail::reject("SMALLAREA_SIMD is ", detail::in_quotes(wanted),
                   ", which this build or this processor lacks. Unset it, or set it to ",
                   own_engine().simd);
  return own_engine();
}

}  // namespace

void look_for_engines(std::vector<std::filesystem::path> folders) {
  engine_folders = std::move(folders);
}

const engine& chosen_engine() {
  static const engine& chosen = choose_engine();
  return chosen;
}

const char* chosen_simd() { return chosen_engine().simd; }

}  // namespace smallarea::kernels
