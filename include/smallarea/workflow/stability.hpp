#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Both surveys have the same columns for their designs. Only linearisation is offered.
struct stability_request final : request, design_settings, run_settings {
  table_setting survey{detail::declared::survey};
  table_setting later{{"later", "FILE", "A later survey, which was sampled independently",
                       option_role::side_table, true}};
  text_setting formula{detail::declared::formula};

 private:
  option_list own_options() override {
    return {&survey, &later,      &formula,     &weight,        &strata,      &psu,
            &fpc,    &lonely_psu, &weights_fit, &design_weight, &drop_missing};
  }
};

}  // namespace smallarea::workflow
