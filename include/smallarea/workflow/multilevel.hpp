#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct multilevel_request final : unit_request,
                                  indicator_settings,
                                  transform_settings,
                                  chain_settings {
  multilevel_request() {
    weight.required = true;
    allow_rates();
  }

  text_setting psu{{"psu", "COL", "The primary sampling units", option_role::key, true}};
  text_setting group{
      {"group", "COL", "Such as urban and rural: each has its own coefficients", option_role::key}};
  text_setting weight{detail::declared::weight};
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(false);
  flag_setting unsampled_psus{detail::declared::unsampled_psus};
  flag_setting constrained{detail::declared::constrained};
  flag_setting textbook{detail::declared::textbook};

 private:
  option_list own_options() override {
    return unit_request::listing(listed({{&psu, &group, &weight, &unsampled_psus},
                                         indicator_settings::listing(),
                                         transform_settings::listing(),
                                         {&kernel},
                                         chain_settings::listing(),
                                         {&constrained, &textbook}}));
  }
};

}  // namespace smallarea::workflow
