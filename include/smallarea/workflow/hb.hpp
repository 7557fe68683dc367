#pragma once

#include <smallarea/unit_level/nested_error_target.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

/// It takes either a census or the areas' means.
struct hb_request final : census_request, transform_settings, effect_settings, chain_settings {
  hb_request() {
    census.required = means.required = false;
    allow_rates();
  }

  table_setting means{detail::declared::means};
  text_setting population{detail::declared::population};
  text_setting weight{detail::declared::weight};
  text_setting error_scale{detail::declared::error_scale};
  text_setting cluster{detail::declared::cluster};
  flag_setting constrained{detail::declared::constrained};
  choice_setting<nested_error_prior::family> prior{
      {"prior", "NAME", "For the variances"},
      {nested_error_prior::family::uniform_correlation, nested_error_prior::family::uniform_ratio,
       nested_error_prior::family::inverse_gamma}};
  number_setting prior_shape{{"prior_shape", "X", "The inverse gammas' shape"},
                             number_rule::positive,
                             nested_error_prior{}.shape};
  number_setting prior_scale{{"prior_scale", "X", "The inverse gammas' scale"},
                             number_rule::positive};
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(true);

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                effect_settings::listing(),
                {&people, &means, &population, &weight, &error_scale, &cluster, &constrained,
                 &prior, &prior_shape, &prior_scale, &kernel},
                chain_settings::listing()}));
  }
};

}  // namespace smallarea::workflow
