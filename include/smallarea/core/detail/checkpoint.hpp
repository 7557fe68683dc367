#pragma once

#include <functional>
#include <smallarea/core/detail/target.hpp>
#include <utility>

// Long loops call checkpoint(), where a run that has been cancelled throws. The run's check belongs
// to the thread, so that no estimator need pass it on, and executors hand it to their tasks.
namespace smallarea::detail {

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
