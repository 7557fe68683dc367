#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

enum class direct_form { direct, synthetic, composite };

struct direct_request final : request,
                              indicator_settings,
                              outcome_settings,
                              design_settings,
                              run_settings {
  table_setting survey{detail::declared::survey};
  text_setting y{{"y", "COL",
                  "The variable, such as welfare or a 0/1 column; factor(COL) gives the shares of "
                  "its categories",
                  option_role::column, true}};
  text_setting area{detail::declared::area};
  text_setting where{detail::declared::where};
  text_setting time{{"time", "COL", "The periods, if the survey has several", option_role::key}};
  output_setting covariances{
      {"covariances", "FILE",
       "The sampling covariances between each area's periods or categories, for fh and hb-fh"}};
  text_setting denominator{{"denominator", "COL",
                            "The variable below the line of the indicator 'ratio'",
                            option_role::column}};
  choice_setting<direct_interval> interval{
      {"interval", "NAME", "The kind of interval; wilson allows for small samples and skewness"},
      {direct_interval::wilson, direct_interval::t, direct_interval::normal}};
  flag_setting deff{{"deff", "", "Add a column of design effects"}};
  choice_setting<direct_form> estimator{{"estimator", "NAME", "The estimator"},
                                        {{"direct", direct_form::direct},
                                         {"synthetic", direct_form::synthetic},
                                         {"composite", direct_form::composite}}};
  text_setting poststrata{
      {"poststrata", "COL", "The post-strata of the synthetic estimator", option_role::key}};
  table_setting known_populations{
      {"known_populations", "FILE",
       "Known populations: a row for each area, or area and post-stratum",
       option_role::side_table}};
  text_setting population{
      {"population", "COL", "The column of counts in the known populations", option_role::column}};
  number_setting delta{
      {"delta", "X", "The composite trusts a direct estimate fully at this coverage"},
      number_rule::positive,
      1};
  flag_setting textbook{detail::declared::textbook};
  flag_setting wide{detail::declared::wide};

 private:
  option_list own_options() override {
    return listed(
        {{&survey, &y, &area, &where},
         indicator_settings::listing(),
         outcome_settings::listing(),
         {&denominator, &time, &covariances},
         design_settings::listing(),
         {&interval, &deff, &estimator, &poststrata, &known_populations, &population, &delta},
         run_settings::listing(),
         {&textbook, &wide}});
  }
};

}  // namespace smallarea::workflow
