#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct eblup_request final : unit_request {
  table_setting means{detail::declared::means};
  whole_setting bootstrap = detail::declared::bootstrap(
      "Use a bootstrap MSE instead of Prasad and Rao's; 0 for estimates only", -1);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();
  choice_setting<nested_error_method> method = detail::declared::nested_method();
  flag_setting robust{{"robust", "", "Bound the influence of outliers"}};
  text_setting weight{detail::declared::weight};
  text_setting population{detail::declared::population};
  text_setting error_scale{detail::declared::error_scale};

 private:
  option_list own_options() override {
    return listing(
        {&means, &bootstrap, &kernel, &method, &robust, &weight, &population, &error_scale});
  }
};

}  // namespace smallarea::workflow
