#pragma once

#include <filesystem>
#include <smallarea/workflow/request.hpp>

// A portable build has the workflows compiled again for wider instruction sets, each in a shared
// library of its own. In one binary the linker would keep one copy of each inline function, and a
// processor could meet instructions that it lacks. Eigen's alignment differs among them too, so
// none of its objects may pass between an engine and its caller.
namespace smallarea::cli {

/// The workflows, as compiled for one instruction set.
struct engine {
  const char* version;  ///< It stays the first member, so that any other version is recognised.
  const char* simd;     ///< avx512, avx2 or baseline.
  std::vector<std::unique_ptr<workflow::request>> (*commands)();
  /// For one of its own requests.
  workflow::result (*run)(const workflow::request&, const workflow::context&);
};

/// The one that is linked in.
const engine& own_engine();

/// Names the folders that may have further engines. It is called before any command.
void look_for_engines(std::vector<std::filesystem::path> folders);

/// The fastest that this processor can run, or the one that SMALLAREA_SIMD names. Throws
/// input_error if that one cannot be used.
const engine& chosen_engine();

}  // namespace smallarea::cli
