#pragma once

#include <smallarea/tables/espree_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct espree_request final : table_request, design_settings, run_settings {
  espree_request() : table_request{"The pseudo-census of eb, ell, hb or gb2", 0.0001} {}

  text_setting count{{"count", "NAME", "What its count columns' names begin with"}, "count"};
  table_setting survey{detail::declared::survey};
  list_setting margin{{"margin", "LIST",
                       "The survey's margins to meet, such as poor:roof,poor:urban",
                       option_role::none, true}};
  text_setting y{{"y", "COL",
                  "With a line, gives the survey the outcome: 1 if this is below the line, else 0",
                  option_role::column}};
  flag_setting textbook{detail::declared::textbook};
  flag_setting calibrate{detail::declared::calibrate};
  lines_setting line = detail::declared::line();
  text_setting size{detail::declared::size};
  choice_setting<smallarea::census_variance> census_variance{
      {"census_variance", "NAME", "How to find the pseudo-census's part of the variance"},
      {smallarea::census_variance::replication, smallarea::census_variance::linearisation}};
  output_setting margin_totals{
      {"margin_totals", "FILE", "The survey's margins, with their standard errors"}};

 private:
  option_list own_options() override {
    return table_request::listing(listed({{&count, &survey, &margin, &y, &line, &size, &textbook,
                                           &calibrate, &census_variance, &margin_totals},
                                          design_settings::listing(),
                                          run_settings::listing()}));
  }
};

}  // namespace smallarea::workflow
