#include <bindings/common/background.hpp>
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

void errands::run(const std::function<void()>& work) {
  if (std::this_thread::get_id() == own_) return work();
  std::unique_lock lock{mutex_};
  std::future<void> done = waiting_.emplace(std::cref(work)).get_future();
  lock.unlock();
  changed_.notify_one();
  done.get();
}

void errands::serve_until(std::chrono::steady_clock::time_point end) {
  std::unique_lock lock{mutex_};
  while (changed_.wait_until(lock, end, [&] { return closed_ || !waiting_.empty(); }) &&
         !waiting_.empty() && std::chrono::steady_clock::now() < end) {
    waiting_.front()();
    waiting_.pop();
  }
}

void errands::close() {
  const std::lock_guard lock{mutex_};
  closed_ = true;
  changed_.notify_one();
}

void run_in_background(const background_task& task, const watcher& interpreter) {
  run_state state;
  std::ostringstream text;
  app::progress_bar bar{text};
  const auto flush = [&] {
    const std::string drawn = text.str();
    text.str("");
    if (!drawn.empty()) interpreter.draw(drawn);
  };
  std::packaged_task<void(workflow::context)> work{task};
  std::future<void> ending = work.get_future();
  const std::future<void> thread = std::async(std::launch::async, [&] {
    work({.progress = std::bind_front(&run_state::advance, &state),
          .check = std::bind_front(&run_state::check, &state)});
    interpreter.asked->close();
  });
  const auto goes_on = [&] {
    using namespace std::chrono_literals;
    interpreter.asked->serve_until(std::chrono::steady_clock::now() + 50ms);
    return ending.wait_for(0ms) != std::future_status::ready;
  };
  std::exception_ptr interruption;
  try {
    while (goes_on()) {
      interpreter.poll();
      if (const auto [stage, fraction] = state.progress(); !stage.empty() && interpreter.draw)
        bar.show(stage, fraction);
      flush();
    }
  } catch (...) {
    interruption = std::current_exception();
    state.stop();
    while (goes_on()) {
    }
  }
  bar.clear();
  flush();
  if (interruption) std::rethrow_exception(interruption);
  ending.get();
}

}  // namespace smallarea::bindings
