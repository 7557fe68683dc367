#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct validate_request final : request, transform_settings, deprivation_settings, run_settings {
  validate_request();

  table_setting population{{"population", "FILE", "A row for each household, with its welfare",
                            option_role::main_table, true}};
  text_setting formula{detail::declared::formula};
  text_setting area{detail::declared::area};
  lines_setting line = detail::declared::line(". Without one, the response is 0 or 1");
  list_setting methods{{"methods", "LIST", "Any of ", option_role::none, true}};
  whole_setting samples{{"samples", "L", "Samples to draw"}, 100, 1, 1'000'000};
  number_setting fraction{
      {"fraction", "F", "The share to sample of each area, or of each stratum's PSUs"},
      number_rule::finite,
      0.3};
  text_setting psu{{"psu", "COL", "Sample in two stages, with these PSUs", option_role::key}};
  text_setting strata{{"strata", "COL", "The PSUs' strata", option_role::key}};
  whole_setting psu_households{{"psu_households", "N", "To sample in each PSU"}, 10, 1};
  whole_setting replicates{
      {"replicates", "B", "Bootstrap replicates or posterior draws for each sample"},
      200,
      2,
      1'000'000};
  flag_setting unlinked{
      {"unlinked", "",
       "Predict the sampled households too, as if they could not be found in the census"}};
  number_setting informative{{"informative", "S",
                              "A household's chance of being sampled is exp(S) times as high for "
                              "each normal score of welfare"}};
  flag_setting weighted{{"weighted", "", "Give the unit-level methods the sample's weights"}};
  text_setting cluster{detail::declared::cluster};
  text_setting alpha{detail::declared::alpha};
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  flag_setting robust{detail::declared::robust};
  flag_setting textbook{detail::declared::textbook};
  flag_setting calibrate{detail::declared::calibrate};
  flag_setting unsampled_psus{detail::declared::unsampled_psus};
  flag_setting constrained{detail::declared::constrained};
  text_setting interval{{"interval", "NAME", "The kind of interval, for the methods that have it"}};
  list_setting indicators{detail::declared::indicators};
  text_setting size{detail::declared::size};
  list_setting levels{{"levels", "LIST",
                       "Also score the estimates by these columns; 'all' is the whole population",
                       option_role::key}};
  list_setting effects{detail::declared::effects};
  text_setting shrunk{detail::declared::shrunk};
  number_setting unsampled_areas{
      {"unsampled_areas", "F", "The share of the areas to leave out of each sample"},
      number_rule::non_negative,
      0};

 private:
  option_list own_options() override {
    return listed({{&population,  &formula,        &area,       &line,
                    &methods,     &samples,        &fraction,   &psu,
                    &strata,      &psu_households, &replicates, &unlinked,
                    &informative, &weighted,       &cluster,    &alpha,
                    &alpha_form,  &robust,         &calibrate,  &unsampled_psus,
                    &constrained, &interval,       &indicators, &size,
                    &levels,      &effects,        &shrunk,     &unsampled_areas,
                    &textbook},
                   transform_settings::listing(),
                   deprivation_settings::listing(),
                   run_settings::listing()});
  }
};

}  // namespace smallarea::workflow
