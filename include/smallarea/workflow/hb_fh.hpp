#pragma once

#include <smallarea/area_level/fay_herriot_prior.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct hb_fh_request final : area_estimates_request, chain_settings {
  choice_setting<fay_herriot_prior::family> prior{
      {"prior", "NAME",
       "For the variances; the default is gamma with time, and otherwise pc with neighbours or "
       "within"},
      {fay_herriot_prior::family::uniform, fay_herriot_prior::family::half_normal,
       fay_herriot_prior::family::inverse_gamma, fay_herriot_prior::family::pc,
       fay_herriot_prior::family::gamma}};
  number_setting prior_scale{{"prior_scale", "X",
                              "The uniform's upper end, the half-normal's sd, the inverse gamma's "
                              "scale, or the sd that pc gives a 1% chance and gamma 5.6%"},
                             number_rule::positive};
  number_setting prior_shape{{"prior_shape", "X", "The inverse gamma's shape"},
                             number_rule::positive,
                             fay_herriot_prior{}.shape};
  number_setting prior_coefficient_sd{
      {"prior_coefficient_sd", "X",
       "Normal priors with this sd for the coefficients, instead of flat ones"},
      number_rule::positive};
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(true);

 private:
  option_list own_options() override {
    return area_estimates_request::listing(
        listed({{&prior, &prior_scale, &prior_shape, &prior_coefficient_sd, &kernel},
                chain_settings::listing()}));
  }
};

}  // namespace smallarea::workflow
