#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct hb_logit_request final : binary_request, chain_settings {
  number_setting prior_slope{
      {"prior_slope", "S",
       "The prior's standard deviation for a covariate's effect on the log odds"},
      number_rule::positive,
      logistic_prior{}.slope};
  number_setting prior_effect{
      {"prior_effect", "S", "The half-normal prior's scale for the effects' standard deviations"},
      number_rule::positive,
      logistic_prior{}.effect};
  choice_setting<logistic_sampler> kernel{{"kernel", "NAME", "How to draw"},
                                          {{"laplace", logistic_sampler::laplace},
                                           {"nuts", logistic_sampler::nuts},
                                           {"polya-gamma", logistic_sampler::polya_gamma}}};

 private:
  option_list own_options() override {
    return binary_request::listing(
        listed({{&prior_slope, &prior_effect, &kernel}, chain_settings::listing()}));
  }
};

}  // namespace smallarea::workflow
