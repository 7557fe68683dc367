#include <cli/engine/engine.hpp>
#include <smallarea/workflow/commands.hpp>

const smallarea::cli::engine& smallarea::cli::own_engine() {
#if defined(__AVX512F__)
  constexpr const char* simd = "avx512";
#elif defined(__AVX2__)
  constexpr const char* simd = "avx2";
#else
  constexpr const char* simd = "baseline";
#endif
  static constexpr engine own{SMALLAREA_VERSION_STRING, simd, workflow::commands,
                              [](const workflow::request& asked, const workflow::context& where) {
                                return asked.run(where);
                              }};
  return own;
}

// All that an engine's shared library exports.
#if defined(SMALLAREA_ENGINE_LIBRARY)
#if defined(_WIN32)
#define SMALLAREA_EXPORT __declspec(dllexport)
#else
#define SMALLAREA_EXPORT __attribute__((visibility("default")))
#endif

extern "C" SMALLAREA_EXPORT const smallarea::cli::engine* smallarea_engine() {
  return &smallarea::cli::own_engine();
}
#endif
