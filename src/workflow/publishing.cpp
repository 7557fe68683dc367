#include <src/workflow/publishing.hpp>

namespace smallarea::detail::steps {

void append_fit(fit_summary& whole, fit_summary part, const std::string& tag) {
  for (parameter_summary& row : part.coefficients)
    whole.coefficients.emplace_back(std::move(row)).name += tag;
  for (parameter_summary& row : part.parameters)
    whole.parameters.emplace_back(std::move(row)).name += tag;
  for (residual_summary& row : part.residuals)
    whole.residuals.emplace_back(std::move(row)).name += tag;
  for (const auto& [name, value] : part.diagnostics)
    whole.diagnostics.emplace_back(name + tag, value);
  whole.converged = whole.converged && part.converged;
  whole.on_boundary = whole.on_boundary || part.on_boundary;
}

void merge_summary(fit_summary& whole, fit_summary part, const std::string& label) {
  for (finding& found : part.findings) found.message.insert(0, "in the group " + label + ", ");
  warn_all(whole, part.findings);
  whole.model = part.model;
  whole.method = part.method;
  whole.settings = part.settings;
  append_fit(whole, std::move(part), '[' + label + ']');
}

bootstrap_options chosen_bootstrap(session& run, const run_settings& asked,
                                   const whole_setting& replicates) {
  return {std::max(*replicates, 0), *asked.seed, run.workers(), run.progress()};
}

void publish(session& run, const bootstrap_estimates<double>& results, bool wide) {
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

void publish(session& run, drawn_estimates<double> results, const drawn_form& form) {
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

mcmc_options chosen_chains(session& run, const chain_settings& asked, std::uint64_t seed) {
  return {*asked.chains, *asked.iterations, asked.warmup.optional(), *asked.thin,
          seed,          run.workers(),     run.progress()};
}

posterior_options chosen_summaries(session& run, const chain_settings& asked, std::uint64_t seed) {
  return {asked.interval.optional(), seed, run.workers(), run.progress()};
}

void require_room_for_draws(const chain_settings& asked, index_t estimates) {
  require_memory("the draws",
                 8.0 * *asked.chains * *asked.iterations * static_cast<double>(estimates),
                 "Ask for fewer {iterations}, levels or indicators");
}

}  // namespace smallarea::detail::steps
