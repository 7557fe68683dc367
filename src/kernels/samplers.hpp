#pragma once

#include <smallarea/instances.hpp>
#include <smallarea/workflow/methods.hpp>

// Each Bayesian model's target is made here, and sampled by the kernel that the user chose or else
// by the one that suits it. They also give the kernel that was used.
namespace smallarea::kernels {

using sampler_choice = std::optional<workflow::sampler>;
template <mcmc_model Target>
using sampled_by = std::pair<posterior<Target>, workflow::sampler>;

sampled_by<fay_herriot_target<double>> sample_areas(const fay_herriot<double>& model,
                                                    const fay_herriot_prior& prior,
                                                    sampler_choice chosen,
                                                    const mcmc_options& options);
sampled_by<sparse_fay_herriot_target<double>> sample_areas(const fay_herriot<double>& model,
                                                           const area_effects<double>& effects,
                                                           const fay_herriot_prior& prior,
                                                           sampler_choice chosen,
                                                           const mcmc_options& options);
sampled_by<nested_error_target<double>> sample_nested(const nested_error<double>& model,
                                                      const nested_error_prior& prior,
                                                      sampler_choice chosen,
                                                      const mcmc_options& options);
sampled_by<three_level_target<double>> sample_three_levels(const three_level_target<double>& target,
                                                           sampler_choice chosen,
                                                           const mcmc_options& options);

/// By one of the kernels that need only a density. The grid's draws are exact in one dimension.
template <density_model Target>
sampled_by<Target> sample_by_density(const Target& target, workflow::sampler kernel,
                                     const mcmc_options& options) {
  using enum workflow::sampler;
  return {kernel == metropolis     ? sample(target, options, random_walk_kernel{})
          : kernel == independence ? sample(target, options, independence_kernel{})
          : kernel == slice        ? sample(target, options, slice_kernel{})
                                   : sample(target, options, grid_kernel{}),
          kernel};
}

template <gibbs_model Target>
sampled_by<Target> sample_by(const Target& target, sampler_choice chosen, workflow::sampler usual,
                             const mcmc_options& options) {
  using enum workflow::sampler;
  if (random_stream unused; chosen == exact && target.start(unused).position.size() > 1)
    detail::reject(
        "this model has several variances, so its draws cannot be exact. Leave {kernel} out");
  if (chosen == gibbs) return {sample(target, options, gibbs_kernel{}), gibbs};
  return sample_by_density(target, chosen.value_or(usual), options);
}

}  // namespace smallarea::kernels
