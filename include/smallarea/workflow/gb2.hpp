#pragma once

#include <smallarea/unit_level/gb2_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct gb2_request final : census_request, chain_settings {
  gb2_request() {
    interval = choice_setting<interval_kind>{{interval.name, interval.hint, interval.help},
                                             {interval_kind::hpd, interval_kind::equal_tailed}};
  }

  choice_setting<gb2_family> family{
      {"family", "NAME", "The law of welfare"},
      {gb2_family::generalized_gamma, gb2_family::gamma, gb2_family::exponential}};
  flag_setting no_area_effects{{"no_area_effects", "", "Leave out the areas' random effects"}};
  choice_setting<unsampled_effects> unsampled{
      {"unsampled", "NAME", "Unsampled areas' effects"},
      {unsampled_effects::bayesian_bootstrap, unsampled_effects::normal}};
  text_setting group{
      {"group", "COL", "Fit each value of this survey and census column apart", option_role::key}};
  output_setting compare{
      {"compare", "FILE", "A comparison of the families and the log-normal model"}};
  numbers_setting prior_alpha{
      {"prior_alpha", "A,B", "A gamma prior's shape and rate (default: density 1/(1+x)^2)"}};
  numbers_setting prior_variance{{"prior_variance", "A,B", "The same for the area variance"}};
  numbers_setting prior_gamma{{"prior_gamma", "A,B", "The same for gamma"}, {1, 1}};
  number_setting prior_coefficient_sd{
      {"prior_coefficient_sd", "S", "A normal prior for the coefficients (default flat)"},
      number_rule::positive};

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({{&family, &no_area_effects, &unsampled, &group, &compare, &prior_alpha,
                 &prior_variance, &prior_gamma, &prior_coefficient_sd},
                chain_settings::listing()}));
  }
};

}  // namespace smallarea::workflow
