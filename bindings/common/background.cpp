#include <bindings/common/background.hpp>
#include <future>
#include <src/app/progress_bar.hpp>
#include <sstream>

namespace smallarea::bindings {
namespace {

/// It is no std::exception, so that nothing takes it for a failed fit.
struct cancelled {};

/// What the two threads share.
class run_state {
 public:
  void stop() { stopping_ = true; }
  void check() const {
    if (stopping_) throw cancelled{};
  }

  void advance(std::string_view stage, double fraction) {
    check();
    const std::lock_guard lock{mutex_};
    progress_ = {std::string{stage}, fraction};
  }
  [[nodiscard]] std::pair<std::string, double> progress() const {
    const std::lock_guard lock{mutex_};
    return progress_;
  }

 private:
  std::atomic<bool> stopping_ = false;
  mutable std::mutex mutex_;
  std::pair<std::string, double> progress_;
};

}  // namespace

void run_in_background(const background_task& task, const watcher& interpreter) {
  run_state state;
  std::ostringstream text;
  app::progress_bar bar{text};
  const auto flush = [&] {
    const std::string drawn = text.str();
    text.str("");
    if (!drawn.empty()) interpreter.draw(drawn);
  };
  std::future<void> ending = std::async(std::launch::async, [&] {
    task({.progress = std::bind_front(&run_state::advance, &state),
          .check = std::bind_front(&run_state::check, &state)});
  });
  std::exception_ptr interruption;
  try {
    while (ending.wait_for(std::chrono::milliseconds{50}) != std::future_status::ready) {
      interpreter.poll();
      if (const auto [stage, fraction] = state.progress(); !stage.empty() && interpreter.draw)
        bar.show(stage, fraction);
      flush();
    }
  } catch (...) {
    interruption = std::current_exception();
    state.stop();
    ending.wait();
  }
  bar.clear();
  flush();
  if (interruption) std::rethrow_exception(interruption);
  ending.get();
}

}  // namespace smallarea::bindings
