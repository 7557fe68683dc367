#pragma once

#include <chrono>
#include <cli/program.hpp>
#include <string>
#include <string_view>

namespace smallarea::cli {

/// Standard error: notes, warnings, and on a terminal a progress bar that makes way for them.
class console {
 public:
  console(const streams& io, bool quiet);
  console(const console&) = delete;
  console& operator=(const console&) = delete;
  ~console();

  /// Shown unless the run is quiet.
  void note(std::string_view text);
  void warn(std::string_view text);
  void show_progress(std::string_view stage, double fraction);
  void clear_progress();

 private:
  std::ostream& err_;
  bool quiet_;
  bool draws_bar_;
  std::string bar_;
  std::string stage_;
  std::chrono::steady_clock::time_point stage_start_;
};

}  // namespace smallarea::cli
