#pragma once

#include <smallarea/results/benchmark_options.hpp>
#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// It takes either one target, or a table of them.
struct benchmark_request final : request {
  table_setting estimates{detail::declared::estimates};
  text_setting indicator{{"indicator", "NAME", "The indicator to adjust", option_role::none, true}};
  text_setting level{detail::declared::level};
  text_setting period = detail::declared::period();
  number_setting target{{"target", "X", "The figure for the whole population"}};
  table_setting targets{{"targets", "FILE",
                         "Or a table of estimates, or the columns of the region and 'target'",
                         option_role::form_table}};
  table_setting areas{{"areas", "FILE", "A row for each area, with its region or its population",
                       option_role::side_table, false, false, option_purpose::area_table}};
  text_setting area{{"area", "COL",
                     "The column of areas in that table (default: the estimates' level)",
                     option_role::key, false, false, option_purpose::area}};
  text_setting region{{"region", "COL", "Its column of regions", option_role::key}};
  text_setting population{{"population", "COL",
                           "Its column of weights (default: the estimates' own)",
                           option_role::column}};
  choice_setting<benchmark_method> method{
      {"method", "NAME", "How to adjust"},
      {benchmark_method::ratio, benchmark_method::difference, benchmark_method::logit}};
  flag_setting rates{
      {"rates", "", "Keep the estimates in [0, 1], whatever the indicator is called"}};
  flag_setting totals{{"totals", "", "The estimates are totals, whatever the indicator is called"}};
  flag_setting textbook{detail::declared::textbook};
  flag_setting wide{detail::declared::wide};

 private:
  option_list own_options() override {
    return {&estimates, &indicator,  &level,  &period, &target, &targets,  &areas, &area,
            &region,    &population, &method, &rates,  &totals, &textbook, &wide};
  }
};

}  // namespace smallarea::workflow
