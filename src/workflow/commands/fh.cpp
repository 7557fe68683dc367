#include <smallarea/workflow/fh.hpp>
#include <smallarea/workflow/hb_fh.hpp>
#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

void report_fh(session& run, const fh_request& asked, bool calibrates,
               const fay_herriot_fit<double>& fitted) {
  fit_summary summary = summarise(fitted, calibrates                ? area_mse::calibrated
                                          : asked.bootstrap.given() ? area_mse::bootstrap
                                                                    : area_mse::analytic);
  if (*asked.constrained && fitted.converged()) {
    const labels& periods = access::data(fitted.model()).periods;
    if (periods.empty()) append_constraints(summary, ensemble_of(fitted));
    for (const std::string& period : periods.names())
      append_constraints(summary, ensemble_of(fitted, period), period + '_');
  }

  run.report(summary);
  run.tell_any(check_outlying_areas(fitted));
  if (!calibrates) run.tell_any(check_small_areas(fitted));
}

/// Without a statement, which end is bad is as the direct estimates have it.
void describe_shares(estimates<double>& results, const area_estimates_request& asked,
                     const area_input& input) {
  for (auto& [name, facts] : results.described)
    facts.worse = input.options.facts.value_or(indicator_facts{}).worse;
  state_worse(results, asked);
}

void estimate_shares(session& run, const fh_request& asked, const area_input& input,
                     bool calibrates) {
  forbid({&asked.bootstrap, &asked.robust, &asked.variance_df}, "for the shares of categories");
  const share_model<double> shares = read_shares(run, asked, input);
  const fay_herriot_fit<double> fitted = fit(shares, {.method = *asked.method});
  run.report(summarise(fitted, calibrates ? area_mse::calibrated : area_mse::analytic));
  estimates<double> results =
      calibrates
          ? calibrated(shares, fitted, {{}, false, *asked.seed, run.workers(), run.progress()})
          : uncalibrated(shares, fitted);
  describe_shares(results, asked, input);
  run.publish(results, *asked.wide);
}

}  // namespace

template <>
void perform(session& run, const fh_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0) forbid({&asked.kernel}, "without bootstrap replicates");
  const bool calibrates =
      *asked.calibrate || !(*asked.textbook || asked.bootstrap.given() || *asked.robust);
  if (*asked.calibrate && (asked.bootstrap.given() || *asked.robust))
    reject(
        "{calibrate} works the MSE out afresh under the normal model, so it goes with neither "
        "{bootstrap} nor {robust}");
  if (!calibrates) forbid({&asked.variance_df}, "with {bootstrap}, {robust} or {textbook}");
  if (*asked.smooth || asked.effective_size.given())
    forbid({&asked.variance_df}, "with {smooth} or {effective_size}");
  const area_input input = read_structured_areas(run, asked, *asked.variance_df);
  if (input.options.transformation == area_transformation::none)
    forbid({&asked.back_transform}, "without {transform}");
  check_areas(run, input);
  if (input.shares) return estimate_shares(run, asked, input, calibrates);
  const fay_herriot<double> model = input.model();
  const area_effects<double> effects = chosen_effects(run, asked, input, model);
  const fay_herriot_fit<double> fitted = fit(model, effects,
                                             {.method = *asked.method,
                                              .back_transformation = *asked.back_transform,
                                              .robust = *asked.robust});
  report_fh(run, asked, calibrates, fitted);
  bootstrap_estimates<double> results;
  if (calibrates) {
    area_calibration_options options{
        {}, *asked.constrained, *asked.seed, run.workers(), run.progress()};
    if (asked.variance_df.given()) options.variance_df = input.variance_df;
    results = {calibrated(fitted, options)};
  } else {
    const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
      return eblup(fitted, bootstrap, kernel);
    };
    results = asked.bootstrap.given() ? std::visit(resample, kernel_of(*asked.kernel))
                                      : bootstrap_estimates<double>{uncalibrated(fitted)};
    if (*asked.constrained) results = constrained(std::move(results), fitted);
  }
  check_changes(run, model, asked.time);
  describe_results(run, input, results);
  state_worse(results, asked);
  publish(run, results, *asked.wide);
}

template <>
void perform(session& run, const hb_fh_request& asked) {
  if (*asked.prior != fay_herriot_prior::family::inverse_gamma)
    forbid({&asked.prior_shape}, "except by {prior = inverse-gamma}");
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed);
  const area_input input = read_structured_areas(run, asked);
  check_areas(run, input);
  require_room_for_draws(
      asked, input.direct.size() * (input.shares ? keys_of(*input.shares, "indicator").size() : 1));
  const bool correlated =
      asked.neighbours.given() || asked.time.given() || asked.within.given() || input.shares;
  const auto prior_for = [&](const fay_herriot<double>& model) {
    return fay_herriot_prior{
        correlated && !asked.prior.given() ? sparse_fay_herriot_target<double>::default_prior(model)
                                           : *asked.prior,
        asked.prior_scale.optional(), *asked.prior_shape, asked.prior_coefficient_sd.optional()};
  };
  const mcmc_options chains = chosen_chains(run, asked, *asked.seed);
  if (input.shares) {
    const share_model<double> shares = read_shares(run, asked, input);
    drawn_estimates<double> results =
        hierarchical_bayes(shares,
                           reported(run, kernels::sample_areas(shares.model(), shares.effects(),
                                                               prior_for(shares.model()),
                                                               asked.kernel.optional(), chains)),
                           summaries);
    describe_shares(results, asked, input);
    return publish(run, std::move(results), {*asked.wide, *asked.draws});
  }
  const fay_herriot<double> model = input.model();
  const fay_herriot_prior prior = prior_for(model);
  drawn_estimates<double> results =
      correlated || !access::data(model).uncertain.columns.empty()
          ? hierarchical_bayes(
                reported(run, kernels::sample_areas(model, chosen_effects(run, asked, input, model),
                                                    prior, asked.kernel.optional(), chains)),
                summaries)
          : hierarchical_bayes(
                reported(run, kernels::sample_areas(model, prior, asked.kernel.optional(), chains)),
                summaries);
  check_changes(run, model, asked.time);
  describe_results(run, input, results);
  state_worse(results, asked);
  publish(run, std::move(results), {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps
