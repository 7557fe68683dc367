#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct fh_request final : area_estimates_request {
  choice_setting<fay_herriot_method> method{
      {"method", "NAME", "How to estimate the area variance"},
      {fay_herriot_method::reml, fay_herriot_method::ml, fay_herriot_method::fh,
       fay_herriot_method::prasad_rao, fay_herriot_method::amrl, fay_herriot_method::ampl,
       fay_herriot_method::amrl_yl, fay_herriot_method::ampl_yl}};
  choice_setting<back_transformation> back_transform{
      {"back_transform", "NAME", "How to return from the model's scale"},
      {back_transformation::automatic, back_transformation::conditional, back_transformation::mse,
       back_transformation::naive}};
  flag_setting robust{{"robust", "", "Bound the influence of outlying areas"}};
  flag_setting calibrate{{"calibrate", "",
                          "With textbook: carry the uncertainty of the sampling variances and the "
                          "model's own into the MSE"}};
  text_setting variance_df{
      {"variance_df", "COL",
       "Each variance's degrees of freedom, such as its PSUs less 1, to use instead of smoothing",
       option_role::column}};
  whole_setting bootstrap = detail::declared::bootstrap(
      "Use a bootstrap MSE instead of the analytic one; 0 for estimates only", -1);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();

 private:
  option_list own_options() override {
    return listing(
        {&method, &back_transform, &robust, &calibrate, &variance_df, &bootstrap, &kernel});
  }
};

}  // namespace smallarea::workflow
