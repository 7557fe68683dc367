#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct ell_request final : census_request, transform_settings {
  ell_request() { allow_rates(); }

  choice_setting<nested_error_method> method = detail::declared::nested_method(true);
  text_setting weight{detail::declared::weight};
  text_setting alpha{detail::declared::alpha};
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  text_setting error_scale{detail::declared::error_scale};
  text_setting cluster{
      {"cluster", "COL", "The level of the random effect (default: the area)", option_role::key}};
  text_setting group{{"group", "COL",
                      "Fit a separate model in each of these regions of whole areas",
                      option_role::key}};
  flag_setting variance_parts{
      {"variance_parts", "",
       "Add the variance that is due to coefficients, effects and households"}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Simulated censuses; 0 for expectations only", 200);
  choice_setting<ell_errors> errors{
      {"errors", "NAME", "Where the errors are drawn from"},
      {ell_errors::normal, ell_errors::empirical, ell_errors::within_cluster}};
  flag_setting fixed_coefficients{{"fixed_coefficients", "", "Do not draw the coefficients"}};
  whole_setting simulations = detail::declared::simulations();
  output_setting draws{detail::declared::draws};

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                {&method, &weight, &alpha, &alpha_form, &error_scale, &cluster, &bootstrap, &errors,
                 &fixed_coefficients, &simulations, &draws, &group, &variance_parts}}));
  }
};

}  // namespace smallarea::workflow
