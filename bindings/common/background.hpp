#pragma once

#include <future>
#include <queue>
#include <smallarea/workflow/request.hpp>

namespace smallarea::bindings {

/// Work that other threads hand to the one that made this object, for an interpreter that only that
/// thread may call.
class errands {
 public:
  /// Returns once `work` has been done there.
  void run(const std::function<void()>& work);
  /// Is called by that thread. It does the errands that come before `end`, or before close().
  void serve_until(std::chrono::steady_clock::time_point end);
  /// No more will come.
  void close();

 private:
  std::thread::id own_ = std::this_thread::get_id();
  std::mutex mutex_;
  std::condition_variable changed_;
  std::queue<std::packaged_task<void()>> waiting_;
  bool closed_ = false;
};

/// What an interpreter does while it waits for a run. Both are called on its own thread.
struct watcher {
  /// Is called every 50 ms. If it throws, the run is stopped, and the exception passed on.
  std::function<void()> poll;
  /// Is given the text that redraws the progress bar. Without it there is none.
  std::function<void(std::string_view)> draw{};
  std::shared_ptr<errands> asked = std::make_shared<errands>();
};

/// The context's `check` and `progress` throw once the run is to stop.
using background_task = std::function<void(workflow::context where)>;

/// Runs a task on another thread. It has ended when this returns or throws.
void run_in_background(const background_task& task, const watcher& interpreter);

}  // namespace smallarea::bindings
