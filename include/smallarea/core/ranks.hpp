#pragma once

#include <smallarea/core/detail/ranks.hpp>

namespace smallarea {

/// Runs a task on every rank of an executor. If it throws on any rank it throws on all, and none is
/// left waiting for the others.
inline void run_on_all_ranks(const executor& workers, const std::function<void()>& task) {
  detail::on_every_rank(workers, task);
}

}  // namespace smallarea
