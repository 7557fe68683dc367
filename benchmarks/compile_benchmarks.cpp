#include <benchmarks/harness.hpp>
#include <sstream>

namespace smallarea::bench {
namespace {

double compile_seconds(const std::string& name) {
  std::vector<std::string> words{SMALLAREA_COMPILER,
                                 "-std=c++20",
                                 "-O2",
                                 "-o",
                                 scratch() / "unit.o",
                                 "-c",
                                 SMALLAREA_SOURCE_DIR "/benchmarks/compiled/" + name};
  std::istringstream folders{SMALLAREA_INCLUDES};
  for (std::string folder; std::getline(folders, folder, ':');) words.push_back("-I" + folder);
  return std::min(run_command(words).seconds, run_command(words).seconds);
}

const bool compile_registered = add("compile/fay_herriot", [](benchmark::UserCounters& counters) {
  const double ours = compile_seconds("fay_herriot.cpp");
  counters["over_eigen_and_boost"] = ours / compile_seconds("eigen_and_boost.cpp");
  return ours;
});

}  // namespace
}  // namespace smallarea::bench
