#pragma once

#include <barrier>
#include <smallarea/core/executor.hpp>
#include <thread>

/// A distributed_executor whose ranks are threads of this process.
struct thread_rank {
  struct meeting {
    std::barrier<> everyone;
    std::vector<std::string> bytes;
  };

  /// Calls the task once for each rank, all at the same time.
  static void launch(int count, const std::function<void(const thread_rank&)>& task) {
    meeting shared{std::barrier<>{count}, std::vector<std::string>(count)};
    std::vector<std::jthread> threads(count);
    for (int i = 0; i < count; ++i) threads[i] = std::jthread{task, thread_rank{&shared, i}};
  }

  void run(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) const {
    for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
  }
  [[nodiscard]] int rank() const { return number; }
  [[nodiscard]] int ranks() const { return static_cast<int>(place->bytes.size()); }

  [[nodiscard]] std::vector<std::string> all_gather(const std::string& own) const {
    place->bytes[number] = own;
    place->everyone.arrive_and_wait();
    std::vector<std::string> all = place->bytes;
    place->everyone.arrive_and_wait();
    return all;
  }

  meeting* place;
  int number;
};
