#pragma once

#include <smallarea/area_level/fay_herriot_target.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct hb_fh_request final : area_estimates_request, chain_settings {
  choice_setting<fay_herriot_prior::family> prior{
      {"prior", "NAME", "For the area variance"},
      {fay_herriot_prior::family::uniform, fay_herriot_prior::family::half_normal,
       fay_herriot_prior::family::inverse_gamma}};
  number_setting prior_scale{
      {"prior_scale", "X",
       "The uniform's upper end, the half-normal's sd, or the inverse gamma's scale"},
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
#include <smallarea/workflow/detail/area_checks.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

inline void run_hb_fh(session& run, const hb_fh_request& asked) {
  if (*asked.prior != fay_herriot_prior::family::inverse_gamma)
    forbid({&asked.prior_shape}, "except by {prior = inverse-gamma}");
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed, *asked.constrained);
  const area_input input = read_areas(run, asked, *asked.population);
  check_areas(run, input);
  require_room_for_draws(asked, input.areas.size());
  const fay_herriot_target<double> target{
      input.model(),
      {*asked.prior, asked.prior_scale.optional(), *asked.prior_shape,
       asked.prior_coefficient_sd.optional()}};
  drawn_estimates<double> results = hierarchical_bayes(
      sample_and_report(run, target, asked.kernel, chosen_chains(run, asked, *asked.seed)),
      summaries);
  check_area_rates(run, input, results);
  input.carry_populations(results);
  publish(run, std::move(results), {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::hb_fh_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_hb_fh(run, *this);
}
#endif
