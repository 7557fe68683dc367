#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct eb_request final : census_request, transform_settings, effect_settings {
  eb_request() { allow_rates(); }
  choice_setting<nested_error_method> method = detail::declared::nested_method();
  text_setting weight{detail::declared::weight};
  text_setting alpha{detail::declared::alpha};
  text_setting error_scale{detail::declared::error_scale};
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  text_setting cluster{detail::declared::cluster};
  flag_setting robust{detail::declared::robust};
  choice_setting<eb_interval> interval{{"interval", "NAME", "The kind of interval"},
                                       {eb_interval::conditional, eb_interval::normal}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Bootstrap replicates for the MSE; 0 for estimates only", 200);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();
  whole_setting simulations = detail::declared::simulations();

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                effect_settings::listing(),
                {&people, &method, &weight, &alpha, &alpha_form, &error_scale, &cluster, &robust,
                 &interval, &bootstrap, &kernel, &simulations}}));
  }
};

}  // namespace smallarea::workflow
