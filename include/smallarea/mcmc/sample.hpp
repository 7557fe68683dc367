#pragma once

#include <smallarea/mcmc/detail/run_chains.hpp>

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
