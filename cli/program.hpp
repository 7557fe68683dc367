#pragma once

#include <iosfwd>
#include <smallarea/core/executor.hpp>
#include <string>
#include <vector>

namespace smallarea::cli {

struct streams {
  std::ostream& out;
  std::ostream& err;
  bool interactive = false;  ///< `err` is a terminal, which can show a progress bar.
  /// Makes the executor for a number of threads, or for 0 the default.
  std::function<executor(int threads)> workers = [](int threads) -> executor {
    return thread_executor{threads};
  };
};

/// Runs a command line, given without the program's name, and returns the exit status: 0, 2 for bad
/// usage or input, 3 for a fit that failed, and 1 for a failure of the system such as a full disk.
int run(std::vector<std::string> words, const streams& io) noexcept;

}  // namespace smallarea::cli
