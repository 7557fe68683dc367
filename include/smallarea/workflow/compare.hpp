#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct compare_request final : request {
  table_setting estimates{detail::declared::estimates};
  table_setting other{{"other", "FILE", "Direct estimates, or another map, to compare them with",
                       option_role::stored_table, true}};
  text_setting period = detail::declared::period();
  output_setting summary{
      {"summary", "FILE", "The mean, spread and range of both tables' figures, and of z"}};

 private:
  option_list own_options() override { return {&estimates, &other, &period, &summary}; }
};

}  // namespace smallarea::workflow
