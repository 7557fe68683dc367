#pragma once

#include <smallarea/area_level/fay_herriot_prior.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct hb_fh_request final : area_estimates_request, chain_settings {
  choice_setting<fay_herriot_prior::family> prior{
      {"prior", "NAME", "For the variances; with neighbours, time or within the default is pc"},
      {fay_herriot_prior::family::uniform, fay_herriot_prior::family::half_normal,
       fay_herriot_prior::family::inverse_gamma, fay_herriot_prior::family::pc}};
  number_setting prior_scale{{"prior_scale", "X",
                              "The uniform's upper end, the half-normal's sd, the inverse gamma's "
                              "scale, or the sd that pc gives a 1% chance"},
                             number_rule::positive};
  number_setting prior_shape{{"prior_shape", "X", "The inverse gamma's shape"},
                             number_rule::positive,
                             fay_herriot_prior{}.shape};
  number_setting prior_coefficient_sd{
      {"prior_coefficient_sd", "X",
       "Normal priors with this sd for the coefficients, instead of flat ones"},
      number_rule::positive};
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(true);

  [[nodiscard]] command_facts command() const override {
    return {"hb-fh", "The Fay-Herriot model by hierarchical Bayes"};
  }

 private:
  option_list own_options() override {
    return area_estimates_request::listing(
        listed({{&prior, &prior_scale, &prior_shape, &prior_coefficient_sd, &kernel},
                chain_settings::listing()}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/area_level/hb_fay_herriot.hpp>
#include <smallarea/area_level/hb_sparse_fay_herriot.hpp>
#include <smallarea/workflow/detail/area_checks.hpp>
#include <smallarea/workflow/detail/effect_inputs.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

inline posterior<sparse_fay_herriot_target<double>> sample_sparse(
    session& run, const sparse_fay_herriot_target<double>& target,
    const choice_setting<sampler>& chosen, const mcmc_options& options) {
  if (*chosen == sampler::gibbs)
    reject(
        "this model has no Gibbs sampler, since its effects are integrated out. Leave {kernel} "
        "out");
  const sampler kernel =
      chosen.given() || access::data(target).suits_lattice() ? *chosen : sampler::independence;
  posterior<sparse_fay_herriot_target<double>> sampled =
      kernel == sampler::exact ? sample(target, options, target.default_kernel(run.workers()))
                               : sample_by_density(target, kernel, options);
  report_draws(run, sampled, kernel);
  return sampled;
}

inline void run_hb_fh(session& run, const hb_fh_request& asked) {
  if (*asked.prior != fay_herriot_prior::family::inverse_gamma)
    forbid({&asked.prior_shape}, "except by {prior = inverse-gamma}");
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed, *asked.constrained);
  const area_input input = read_structured_areas(run, asked);
  check_areas(run, input);
  require_room_for_draws(asked, input.direct.size());
  const bool correlated = asked.neighbours.given() || asked.time.given() || asked.within.given();
  const fay_herriot_prior prior{
      correlated && !asked.prior.given() ? fay_herriot_prior::family::pc : *asked.prior,
      asked.prior_scale.optional(), *asked.prior_shape, asked.prior_coefficient_sd.optional()};
  const fay_herriot<double> model = input.model();
  const mcmc_options chains = chosen_chains(run, asked, *asked.seed);
  drawn_estimates<double> results =
      correlated || !access::data(model).uncertain.columns.empty()
          ? hierarchical_bayes(
                sample_sparse(run,
                              sparse_fay_herriot_target<double>{
                                  model, chosen_effects(run, asked, input, model), prior},
                              asked.kernel, chains),
                summaries)
          : hierarchical_bayes(sample_and_report(run, fay_herriot_target<double>{model, prior},
                                                 asked.kernel, chains),
                               summaries);
  check_shared_change(run, input, access::data(model));
  check_area_rates(run, input, results);
  publish(run, std::move(results), {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::hb_fh_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_hb_fh(run, *this);
}
#endif
