#pragma once

#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/grid_kernel.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/mcmc/slice_kernel.hpp>
#include <smallarea/workflow/detail/publishing.hpp>

// What the Bayesian commands share.
namespace smallarea::detail::steps {

inline mcmc_options chosen_chains(session& run, const chain_settings& asked, std::uint64_t seed) {
  return {*asked.chains, *asked.iterations, asked.warmup.optional(), *asked.thin,
          seed,          run.workers(),     run.progress()};
}

inline posterior_options chosen_summaries(session& run, const chain_settings& asked,
                                          std::uint64_t seed, bool constrained = false) {
  if (constrained) forbid({&asked.interval}, "with {constrained}, whose intervals are normal");
  return {asked.interval.optional(), seed, run.workers(), run.progress()};
}

/// Refuses draws that could not be kept, before any is made.
inline void require_room_for_draws(const chain_settings& asked, index_t estimates) {
  require_memory("the draws",
                 8.0 * *asked.chains * *asked.iterations * static_cast<double>(estimates),
                 "Ask for fewer {iterations}, levels or indicators");
}

/// By one of the kernels that need only a density.
template <density_model Target>
posterior<Target> sample_by_density(const Target& target, sampler kernel,
                                    const mcmc_options& options) {
  return kernel == sampler::metropolis     ? sample(target, options, random_walk_kernel{})
         : kernel == sampler::independence ? sample(target, options, independence_kernel{})
         : kernel == sampler::slice        ? sample(target, options, slice_kernel{})
                                           : sample(target, options, grid_kernel{});
}

template <mcmc_model Target>
void report_draws(session& run, const posterior<Target>& sampled, sampler kernel) {
  fit_summary summary = summarise(sampled, run.workers());
  summary.settings.emplace_back("kernel", to_string(sampled.independent        ? sampler::exact
                                                    : kernel == sampler::exact ? sampler::grid
                                                                               : kernel));
  run.report_posterior(std::move(summary));
}

/// Samples by the chosen kernel, and reports the fit.
template <class Target>
requires density_model<Target> && gibbs_model<Target> posterior<Target> sample_and_report(
    session& run, const Target& target, const choice_setting<sampler>& chosen,
    const mcmc_options& options) {
  const sampler kernel = *chosen;
  if (random_stream unused;
      kernel == sampler::exact && chosen.given() && target.start(unused).position.size() > 1)
    reject("this model has several variances, so its draws cannot be exact. Leave {kernel} out");
  posterior<Target> sampled = kernel == sampler::gibbs ? sample(target, options, gibbs_kernel{})
                                                       : sample_by_density(target, kernel, options);
  report_draws(run, sampled, kernel);
  return sampled;
}

}  // namespace smallarea::detail::steps
