#pragma once

#include <optional>
#include <smallarea/core/detail/memory.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/concepts.hpp>
#include <smallarea/mcmc/draws.hpp>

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

template <real_scalar Real>
struct chain_results {
  smallarea::draws<Real> draws;
  /// Each chain's share of Metropolis proposals that were accepted after warm-up; empty if the
  /// kernel makes none.
  std::vector<double> acceptance{};
  bool independent = false;  ///< The draws are independent, so there is nothing to converge.
};

/// Runs chains in parallel, from dispersed starts. Each has its own random stream.
template <mcmc_model Model, mcmc_kernel<Model> Kernel>
chain_results<typename Model::scalar> run_chains(const Model& model, Kernel kernel,
                                                 const mcmc_options& options = {}) {
  using Real = typename Model::scalar;
  detail::require_at_least("run_chains", "chains", options.chains, 1);
  detail::require_at_least("run_chains", "iterations", options.iterations, 1);
  detail::require_at_least("run_chains", "warmup", options.warmup.value_or(0), 0);
  detail::require_at_least("run_chains", "thin", options.thin, 1);
  chain_results<Real> results{{{}, model.names(), options.chains}};
  const index width = std::ssize(results.draws.names);
  detail::require_memory(
      "the draws",
      1.0 * options.chains * options.iterations * static_cast<double>(width) * sizeof(Real),
      "Ask for fewer iterations or chains");
  results.draws.values.resize(index{options.chains} * options.iterations, width);
  detail::prefer_large_pages(results.draws.values.data(),
                             results.draws.values.size() * sizeof(Real));
  detail::prepare_kernel(kernel, model);
  if constexpr (requires { kernel.independent(); }) results.independent = kernel.independent();
  const index warmup = options.warmup.value_or(results.independent ? 0 : 1000);
  const index steps = warmup + index{options.iterations} * options.thin;

  std::vector<step_report> reports(options.chains);
  detail::progress_counter progress{options.progress, "Sampling", steps * options.chains};
  std::atomic<bool> stopped = false;
  const auto run_chain = [&](index chain) {
    // Draws are stored in runs, as long as the buffer stays in the cache.
    const index batch = std::clamp<index>(16384 / width / 8 * 8, 16, 128);
    random_stream random{options.seed, {detail::chain_stream, static_cast<std::uint64_t>(chain)}};
    Kernel own = kernel;
    typename Model::state state = model.start(random);
    for (index step = 0; step < warmup && !stopped; ++step) {
      own.advance(model, state, random);
      progress.advance();
    }
    detail::freeze_kernel(own);
    matrix<Real> recent(width, batch);
    for (index first = 0; first < options.iterations && !stopped; first += batch) {
      const index count = std::min<index>(batch, options.iterations - first);
      for (index i = 0; i < count; ++i) {
        for (int step = 0; step < options.thin; ++step)
          reports[chain] += own.advance(model, state, random);
        model.record(state, random,
                     std::span<Real>{recent.col(i).data(), static_cast<std::size_t>(width)});
      }
      results.draws.values.middleRows(chain * options.iterations + first, count) =
          recent.leftCols(count).transpose();
      progress.advance(count * options.thin);
    }
  };
  options.executor.for_each(options.chains, [&](index chain) {
    try {
      run_chain(chain);
    } catch (...) {
      stopped = true;
      throw;
    }
  });
  for (const step_report& report : reports) {
    if (report.proposed > 0)
      results.acceptance.push_back(static_cast<double>(report.accepted) /
                                   static_cast<double>(report.proposed));
  }
  return results;
}

}  // namespace smallarea
