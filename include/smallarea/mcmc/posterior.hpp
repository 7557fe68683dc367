#pragma once

#include <smallarea/mcmc/grid_kernel.hpp>
#include <smallarea/mcmc/run_chains.hpp>

namespace smallarea {

/// A model with draws from its posterior.
template <mcmc_model Target>
struct posterior : chain_results<typename Target::scalar> {
  Target target;
};

namespace detail {

template <mcmc_model Target>
auto default_kernel(const Target& target) {
  if constexpr (requires { target.default_kernel(); }) {
    return target.default_kernel();
  } else {
    return grid_kernel{};
  }
}

}  // namespace detail

/// Samples a model's posterior with a kernel of one's choice.
template <mcmc_model Target, mcmc_kernel<Target> Kernel>
posterior<Target> sample(Target target, const mcmc_options& options, Kernel kernel) {
  return {run_chains(target, std::move(kernel), options), std::move(target)};
}

/// The same with the model's default_kernel(), or else the grid, which gives a model with one
/// coordinate independent draws.
template <mcmc_model Target>
posterior<Target> sample(const Target& target, const mcmc_options& options = {}) {
  return sample(target, options, detail::default_kernel(target));
}

}  // namespace smallarea
