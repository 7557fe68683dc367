#pragma once

#include <chrono>
#include <ostream>
#include <string>

namespace smallarea::app {

/// One line of a terminal, which is drawn again as a stage of the work goes on.
class progress_bar {
 public:
  explicit progress_bar(std::ostream& out) : out_{out} {}
  progress_bar(const progress_bar&) = delete;
  progress_bar& operator=(const progress_bar&) = delete;
  ~progress_bar() { clear(); }

  void show(std::string_view stage, double fraction);
  void clear();

 private:
  std::ostream& out_;
  std::string bar_;
  std::string stage_;
  std::chrono::steady_clock::time_point stage_start_;
};

}  // namespace smallarea::app
