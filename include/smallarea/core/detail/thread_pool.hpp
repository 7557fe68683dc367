#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <smallarea/core/scalar.hpp>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#if defined(__linux__)
#include <sched.h>
#endif

namespace smallarea::detail {

/// A batch system or mpirun may have confined the process to some of the machine's cores.
inline int usable_cores() {
#if defined(__linux__) && defined(CPU_COUNT)
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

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

}  // namespace smallarea::detail
