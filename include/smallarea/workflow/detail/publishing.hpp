#pragma once

#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/results/bootstrap_estimates.hpp>
#include <smallarea/workflow/detail/session.hpp>
#include <smallarea/workflow/shared_settings.hpp>

// From the estimators' results to a run's.
namespace smallarea::detail::steps {

inline bootstrap_options chosen_bootstrap(session& run, const run_settings& asked,
                                          const whole_setting& replicates) {
  return {std::max(*replicates, 0), *asked.seed, run.workers(), run.progress()};
}

inline std::variant<parametric_kernel, residual_kernel, wild_kernel> chosen_kernel(
    bootstrap_errors errors) {
  if (errors == bootstrap_errors::parametric) return parametric_kernel{};
  if (errors == bootstrap_errors::residual) return residual_kernel{};
  return wild_kernel{};
}

inline void publish(session& run, const bootstrap_estimates<double>& results, bool wide) {
  if (const bootstrap_report& refits = results.bootstrap; refits.replicates > 0) {
    run.show(message("Bootstrap: ", counted(refits.replicates, "replicate"), ", ",
                     refits.on_boundary, " with an area variance of 0, ", refits.failed,
                     " failed"));
    std::vector<std::pair<std::string, double>>& diagnostics = run.made.fit.value().diagnostics;
    diagnostics.emplace_back("bootstrap_replicates", refits.replicates);
    diagnostics.emplace_back("bootstrap_on_boundary", refits.on_boundary);
    diagnostics.emplace_back("bootstrap_failed", refits.failed);
  }
  run.publish(results, wide);
}

struct drawn_form {
  bool wide;
  bool with_draws;
  bool constrained = false;
};

inline void publish(session& run, drawn_estimates<double> results, const drawn_form& form) {
  if (form.constrained) {
    for (const std::vector<estimate<double>*>& rows : ensemble_rows<double>(results)) {
      const estimate<double>& first = *rows[0];
      if (first.indicator != results.rows[0].indicator) continue;
      append_constraints(run.made.fit.value(),
                         ensemble_of(results.draws.of(indicator_in(first.indicator, first.period))),
                         first.period.empty() ? "" : first.period + '_');
    }
    results = constrained(std::move(results));
  }
  if (form.with_draws)
    run.made.tables.emplace(
        "draws", to_frame(std::make_shared<const draws<double>>(std::move(results.draws))));
  run.publish(results, form.wide);
}

}  // namespace smallarea::detail::steps
