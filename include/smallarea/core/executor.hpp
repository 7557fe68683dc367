#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <smallarea/core/detail/system.hpp>
#include <system_error>
#include <thread>

namespace smallarea::detail {

/// Workers that are started on first need and share each batch of tasks with the calling thread.
class thread_pool {
 public:
  explicit thread_pool(int threads) : threads_{threads} {}
  thread_pool(const thread_pool&) = delete;
  thread_pool& operator=(const thread_pool&) = delete;

  ~thread_pool() {
    {
      const std::lock_guard lock{mutex_};
      stopping_ = true;
    }
    wake_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  /// The tasks must not throw. A batch that arrives during another runs on its caller's thread.
  void run(index_t count, const std::function<void(index_t)>& task) {
    if (count < 2 || threads_ < 2 || busy_.exchange(true)) {
      for (index_t i = 0; i < count; ++i) task(i);
      return;
    }
    hire(std::min<index_t>(threads_, count) - 1);
    std::unique_lock lock{mutex_};
    task_ = &task;
    next_ = 0;
    count_ = unfinished_ = count;
    wake_.notify_all();
    work(lock);
    done_.wait(lock, [this] { return unfinished_ == 0; });
    busy_ = false;
  }

 private:
  void hire(index_t workers) {
    try {
      while (std::ssize(workers_) < workers) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      // The system has no more threads to give. Results do not depend on how many there are.
    }
  }

  void serve() {
    std::unique_lock lock{mutex_};
    while (!stopping_) {
      work(lock);
      wake_.wait(lock, [this] { return stopping_ || next_ < count_; });
    }
  }

  void work(std::unique_lock<std::mutex>& lock) {
    while (next_ < count_) {
      const index_t position = next_++;
      lock.unlock();
      (*task_)(position);
      lock.lock();
      if (--unfinished_ == 0) done_.notify_one();
    }
  }

  int threads_;
  std::atomic<bool> busy_ = false;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable done_;
  const std::function<void(index_t)>* task_ = nullptr;
  index_t next_ = 0;
  index_t count_ = 0;
  index_t unfinished_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> workers_;
};

// Long loops call checkpoint(), where a run that has been cancelled throws. The run's check belongs
// to the thread, so that no estimator need pass it on, and executors hand it to their tasks.

inline constinit thread_local const std::function<void()>* current_check = nullptr;

inline void checkpoint() {
  if (current_check != nullptr && *current_check) (*current_check)();
}

/// Makes a check this thread's while it lives.
class check_scope {
 public:
  explicit check_scope(const std::function<void()>* check)
      : outer_{std::exchange(current_check, check)} {}
  check_scope(const check_scope&) = delete;
  check_scope& operator=(const check_scope&) = delete;
  ~check_scope() { current_check = outer_; }

 private:
  const std::function<void()>* outer_;
};

}  // namespace smallarea::detail

namespace smallarea {

/// run(count, task) calls task(0), ..., task(count - 1), each once, in any order and on any
/// threads, and returns when all have finished. The tasks do not throw.
template <class Executor>
concept task_executor = std::copy_constructible<Executor> &&
    requires(const Executor& policy, index_t count, const std::function<void(index_t)>& task) {
  policy.run(count, task);
};

/// An executor that is one of several processes, its ranks, which then split a census among them.
/// Every rank calls all_gather(bytes) together, and gets each rank's bytes in order.
template <class Executor>
concept distributed_executor = task_executor<Executor> &&
    requires(const Executor& policy, const std::string& bytes) {
  { policy.rank() } -> std::convertible_to<int>;
  { policy.ranks() } -> std::convertible_to<int>;
  { policy.all_gather(bytes) } -> std::convertible_to<std::vector<std::string>>;
};

/// Runs tasks on a pool of threads, which its copies share.
class thread_executor {
 public:
  /// Zero threads means one for each core that the process may use.
  explicit thread_executor(int threads = 0) {
    detail::require_at_least("thread_executor", "threads", threads, 0);
    pool_ = std::make_shared<detail::thread_pool>(threads > 0 ? threads : detail::usable_cores());
  }

  void run(index_t count, const std::function<void(index_t)>& task) const {
    pool_->run(count, task);
  }

 private:
  std::shared_ptr<detail::thread_pool> pool_;
};

/// Holds any task_executor; by default, threads on all cores. No result depends on the threads,
/// and the number of ranks changes only its rounding.
class executor {
 public:
  executor() : executor{thread_executor{}} {}

  template <class Executor>
  requires(!std::same_as<Executor, executor> && task_executor<Executor>) executor(Executor policy) {
    const auto held = std::make_shared<const Executor>(std::move(policy));
    run_ = [held](index_t count, const std::function<void(index_t)>& task) {
      held->run(count, task);
    };
    static_assert(
        distributed_executor<Executor> || !requires { &Executor::all_gather; },
        "an executor of several ranks has rank(), ranks() and all_gather(const std::string&), all "
        "const");
    if constexpr (distributed_executor<Executor>) {
      rank_ = held->rank();
      ranks_ = held->ranks();
      gather_ = [held](const std::string& bytes) { return held->all_gather(bytes); };
    }
  }

  /// Explains what is wrong with a policy that only resembles an executor.
  template <class Executor>
  requires(!std::same_as<Executor, executor> && !task_executor<Executor> &&
           requires { &Executor::run; }) executor(const Executor& /*faulty*/) {
    static_assert(task_executor<Executor>,
                  "an executor is copyable, and has run(index_t count, const "
                  "std::function<void(index_t)>& task) const");
  }

  /// As in distributed_executor. Any other executor is the only rank.
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int ranks() const { return ranks_; }
  [[nodiscard]] std::vector<std::string> all_gather(const std::string& bytes) const {
    return gather_ ? gather_(bytes) : std::vector{bytes};
  }

  /// Calls task(0), ..., task(count - 1), on this rank. If any throw, the exception of the
  /// lowest-numbered one is rethrown, so that errors do not depend on timing either.
  void for_each(index_t count, const std::function<void(index_t)>& task) const {
    std::mutex mutex;
    std::exception_ptr failure;
    std::atomic<index_t> failed_at = count;
    const std::function<void()>* const check = detail::current_check;
    run_(count, [&](index_t position) {
      if (position > failed_at) return;
      try {
        const detail::check_scope scope{check};
        detail::checkpoint();
        task(position);
      } catch (...) {
        const std::lock_guard lock{mutex};
        if (position < failed_at) {
          failed_at = position;
          failure = std::current_exception();
        }
      }
    });
    if (failure) std::rethrow_exception(failure);
  }

 private:
  std::function<void(index_t, const std::function<void(index_t)>&)> run_;
  std::function<std::vector<std::string>(const std::string&)> gather_;
  int rank_ = 0;
  int ranks_ = 1;
};

/// Told the name of a stage and the fraction of it that is done; never from two threads at once.
/// An exception thrown from it cancels the computation and reaches the caller.
using progress_callback = std::function<void(std::string_view stage, double fraction)>;

namespace detail {

/// Counts finished steps from any thread, and reports each further hundredth. It reports slow steps
/// sooner, so that a long computation shows that it has begun.
class progress_counter {
 public:
  progress_counter(const progress_callback& callback, std::string_view stage, index_t total)
      : callback_{callback}, stage_{stage}, total_{total} {}

  void advance(index_t steps = 1) {
    checkpoint();
    if (!callback_) return;
    const std::lock_guard lock{mutex_};
    const index_t before = 100 * done_ / total_;
    done_ += steps;
    const clock::time_point now = clock::now();
    if (100 * done_ / total_ == before && now - reported_ < std::chrono::milliseconds{200}) return;
    reported_ = now;
    callback_(stage_, static_cast<double>(done_) / static_cast<double>(total_));
  }

 private:
  using clock = std::chrono::steady_clock;

  const progress_callback& callback_;
  std::string_view stage_;
  index_t total_;
  index_t done_ = 0;
  clock::time_point reported_ = clock::now();
  std::mutex mutex_;
};

}  // namespace detail
}  // namespace smallarea
