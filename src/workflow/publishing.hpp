#pragma once

#include <smallarea/workflow/shared_settings.hpp>
#include <src/kernels/engine.hpp>
#include <src/kernels/samplers.hpp>
#include <src/workflow/session.hpp>

// Several fits in one summary.
namespace smallarea::detail::steps {

/// Adds a fit's figures to another's, with a tag after each name.
void append_fit(fit_summary& whole, fit_summary part, const std::string& tag);

/// Adds the summary of one group's fit to that of them all.
void merge_summary(fit_summary& whole, fit_summary part, const std::string& label);

// From the estimators' results to a run's.

bootstrap_options chosen_bootstrap(session& run, const run_settings& asked,
                                   const whole_setting& replicates);

void publish(session& run, const bootstrap_estimates<double>& results, bool wide);

struct drawn_form {
  bool wide;
  bool with_draws;
  bool constrained = false;
};

void publish(session& run, drawn_estimates<double> results, const drawn_form& form);

// What the Bayesian commands share.

mcmc_options chosen_chains(session& run, const chain_settings& asked, std::uint64_t seed);

posterior_options chosen_summaries(session& run, const chain_settings& asked, std::uint64_t seed);

/// Refuses draws that could not be kept, before any is made.
void require_room_for_draws(const chain_settings& asked, index_t estimates);

template <mcmc_model Target>
fit_summary summary_of(session& run, const kernels::sampled_by<Target>& made) {
  const auto& [sampled, kernel] = made;
  fit_summary summary = summarise(sampled, run.workers());
  summary.settings.emplace_back("kernel", to_string(sampled.independent        ? sampler::exact
                                                    : kernel == sampler::exact ? sampler::grid
                                                                               : kernel));
  return summary;
}

/// Reports the fit, and returns the draws.
template <mcmc_model Target>
posterior<Target> reported(session& run, kernels::sampled_by<Target> made) {
  run.report_posterior(summary_of(run, made));
  return std::move(made.first);
}

}  // namespace smallarea::detail::steps
