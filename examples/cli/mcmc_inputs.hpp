#pragma once

#include <cli/session.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/mcmc/sample.hpp>

// What the Bayesian commands share.
namespace smallarea::cli {

/// The options that these read. `kernels` is the help's list of kernels.
std::vector<option> sampler_options(const std::string& kernels);

mcmc_options chain_options(session& run, int default_iterations = 1000);
posterior_options summary_options(session& run);

/// Samples by --kernel, or by `fallback` if that is not given, and reports the fit.
template <class Target>
requires density_model<Target> && gibbs_model<Target> posterior<Target> sample_and_report(
    session& run, const Target& target, const std::string& fallback,
    int default_iterations = 1000) {
  const std::vector<std::string> names{"grid",       "exact",        "gibbs",
                                       "metropolis", "independence", "slice"};
  const std::string kernel = run.has("kernel") ? names[run.choice("kernel", names)] : fallback;
  if (random_stream unused; kernel == "exact" && target.start(unused).position.size() > 1)
    detail::reject("this model has several variances, so its draws cannot be exact. Use --kernel ",
                   fallback);
  const mcmc_options options = chain_options(run, default_iterations);
  posterior<Target> sampled =
      kernel == "gibbs"          ? sample(target, options, gibbs_kernel{})
      : kernel == "metropolis"   ? sample(target, options, random_walk_kernel{})
      : kernel == "independence" ? sample(target, options, independence_kernel{})
      : kernel == "slice"        ? sample(target, options, slice_kernel{})
                                 : sample(target, options, grid_kernel{});
  fit_summary summary = summarise(sampled, run.workers());
  summary.settings.emplace_back("kernel", sampled.independent ? "exact" : kernel);
  run.report_posterior(std::move(summary));
  return sampled;
}

}  // namespace smallarea::cli
