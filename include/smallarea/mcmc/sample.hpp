#pragma once

#include <smallarea/core/detail/system.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/draws.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/grid_kernel.hpp>

namespace smallarea {

template <real_scalar Real>
struct chain_results {
  smallarea::draws<Real> draws;
  /// Each chain's share of Metropolis proposals that were accepted after warm-up; empty if the
  /// kernel makes none.
  std::vector<double> acceptance{};
  bool independent = false;  ///< The draws are independent, so there is nothing to converge.
  index_t divergences = 0;   ///< Of Hamiltonian paths after warm-up, in all the chains.
};

/// A model with draws from its posterior.
template <mcmc_model Target>
struct posterior : chain_results<typename Target::scalar> {
  Target target;
};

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

namespace smallarea::detail {

/// Runs chains in parallel, from dispersed starts. Each has its own random stream.
template <mcmc_model Model, mcmc_kernel<Model> Kernel>
chain_results<typename Model::scalar> run_chains(const Model& model, const mcmc_options& options,
                                                 Kernel kernel) {
  using Real = typename Model::scalar;
  require_at_least("sample", "chains", options.chains, 1);
  require_at_least("sample", "iterations", options.iterations, 1);
  require_at_least("sample", "warmup", options.warmup.value_or(0), 0);
  require_at_least("sample", "thin", options.thin, 1);
  chain_results<Real> results{{{}, model.names(), options.chains}};
  const index_t width = std::ssize(results.draws.names);
  require_memory(
      "the draws",
      1.0 * options.chains * options.iterations * static_cast<double>(width) * sizeof(Real),
      "Ask for fewer iterations or chains");
  results.draws.values.resize(index_t{options.chains} * options.iterations, width);
  prefer_large_pages(results.draws.values.data(), results.draws.values.size() * sizeof(Real));
  prepare_kernel(kernel, model);
  results.independent = draws_independently(kernel);
  const index_t warmup = options.warmup.value_or(results.independent ? 0 : 1000);
  const index_t steps = warmup + index_t{options.iterations} * options.thin;

  std::vector<step_report> reports(options.chains);
  progress_counter progress{options.progress, "Sampling", steps * options.chains};
  std::atomic<bool> stopped = false;
  const auto run_chain = [&](index_t chain) {
    // Draws are stored in runs, as long as the buffer stays in the cache.
    const index_t batch = std::clamp<index_t>(16384 / width / 8 * 8, 16, 128);
    random_stream random{options.seed, {chain_stream, static_cast<std::uint64_t>(chain)}};
    Kernel own = kernel;
    typename Model::state state = model.start(random);
    index_t uncounted = 0;
    const auto take_steps = [&](index_t count, step_report& report) {
      for (index_t step = 0; step < count && !stopped; ++step) {
        report += own.advance(model, state, random);
        if (++uncounted == 64) progress.advance(std::exchange(uncounted, 0));
      }
    };
    step_report discarded;
    take_steps(warmup, discarded);
    freeze_kernel(own);
    matrix<Real> recent(width, batch);
    for (index_t first = 0; first < options.iterations && !stopped; first += batch) {
      const index_t count = std::min<index_t>(batch, options.iterations - first);
      for (index_t i = 0; i < count; ++i) {
        take_steps(options.thin, reports[chain]);
        model.record(state, random,
                     std::span<Real>{recent.col(i).data(), static_cast<std::size_t>(width)});
      }
      results.draws.values.middleRows(chain * options.iterations + first, count) =
          recent.leftCols(count).transpose();
    }
    if (!stopped) progress.advance(uncounted);
  };
  options.executor.for_each(options.chains, [&](index_t chain) {
    try {
      run_chain(chain);
    } catch (...) {
      stopped = true;
      throw;
    }
  });
  for (const step_report& report : reports) {
    results.divergences += report.divergent;
    if (report.proposed > 0)
      results.acceptance.push_back(static_cast<double>(report.accepted) /
                                   static_cast<double>(report.proposed));
  }
  return results;
}

template <mcmc_model Target>
auto default_kernel(const Target& target) {
  if constexpr (requires { target.default_kernel(); }) {
    return target.default_kernel();
  } else if constexpr (density_model<Target>) {
    return grid_kernel{};
  } else {
    static_assert(
        gibbs_model<Target>,
        "give sample() a kernel, or give the model at(), gibbs_step() or default_kernel() const");
    return gibbs_kernel{};
  }
}

}  // namespace smallarea::detail

namespace smallarea {

/// Samples a model's posterior with a kernel of one's choice.
template <mcmc_model Target, mcmc_kernel<Target> Kernel>
posterior<Target> sample(Target target, const mcmc_options& options, Kernel kernel) {
  return {detail::run_chains(target, options, std::move(kernel)), std::move(target)};
}

/// The same with the model's default_kernel(). Without one, a density_model gets the grid, whose
/// draws are independent if it has one coordinate, and a gibbs_model its own blocks.
template <mcmc_model Target>
posterior<Target> sample(const Target& target, const mcmc_options& options = {}) {
  return sample(target, options, detail::default_kernel(target));
}

}  // namespace smallarea
