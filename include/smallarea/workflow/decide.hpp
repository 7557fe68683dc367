#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct decide_request final : request {
  table_setting draws{
      {"draws", "FILE", "The draws of another command", option_role::stored_table, true}};
  text_setting indicator{{"indicator", "NAME", "Such as fgt0", option_role::none, true}};
  text_setting level{
      {"level", "NAME", "A further level of the draws, such as region, instead of their areas"}};
  text_setting period = detail::declared::period();
  numbers_setting above{{"above", "LIST", "One or more standards"}};
  text_setting relative_to{
      {"relative_to", "X",
       "The standards are multiples of this number, or of this level's figure"}};
  table_setting areas{{"areas", "FILE", "Which unit of that level each area is in",
                       option_role::side_table, false, false, option_purpose::area_table}};
  text_setting area{{"area", "COL", "The column of areas in that table", option_role::key, false,
                     false, option_purpose::area},
                    "area"};
  number_setting cutoff{
      {"cutoff", "P", "Flag the areas whose probability of exceeding a standard is above this"}};

 private:
  option_list own_options() override {
    return {&draws, &indicator, &level, &period, &above, &relative_to, &areas, &area, &cutoff};
  }
};

}  // namespace smallarea::workflow
