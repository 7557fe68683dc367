#pragma once

#include <optional>
#include <smallarea/core/detail/memory.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/grid_kernel.hpp>
#include <smallarea/mcmc/posterior.hpp>

namespace smallarea {

struct mcmc_options {
  int chains = 4;
  int iterations = 1000;  ///< Kept, in each chain.
  /// Steps that tune the kernel and are thrown away: by default 1,000, or none for independent
  /// draws.
  std::optional<int> warmup{};
  int thin = 1;  ///< Steps for each one that is kept.
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
};

}  // namespace smallarea
