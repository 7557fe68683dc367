#pragma once

#include <smallarea/workflow/request.hpp>

namespace smallarea::bindings {

/// What an interpreter does while it waits for a run. Both are called on its own thread.
struct watcher {
  /// Is called every 50 ms. If it throws, the run is stopped, and the exception passed on.
  std::function<void()> poll;
  /// Is given the text that redraws the progress bar. Without it there is none.
  std::function<void(std::string_view)> draw{};
};

/// The context's `check` and `progress` throw once the run is to stop.
using background_task = std::function<void(workflow::context where)>;

/// Runs a task on another thread. It has ended when this returns or throws.
void run_in_background(const background_task& task, const watcher& interpreter);

}  // namespace smallarea::bindings
