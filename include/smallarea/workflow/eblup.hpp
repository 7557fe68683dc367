#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct eblup_request final : unit_request {
  table_setting means = detail::declared::means();
  whole_setting bootstrap = detail::declared::bootstrap(
      "Use a bootstrap MSE instead of Prasad and Rao's; 0 for estimates only", -1);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();
  choice_setting<nested_error_method> method = detail::declared::nested_method();
  flag_setting robust{{"robust", "", "Bound the influence of outliers"}};
  text_setting weight = detail::declared::weight();
  text_setting population = detail::declared::population();
  text_setting error_scale = detail::declared::error_scale();

  [[nodiscard]] command_facts command() const override {
    return {"eblup", "Area means from a survey and the areas' covariate means"};
  }

 private:
  option_list own_options() override {
    return listing(
        {&means, &bootstrap, &kernel, &method, &robust, &weight, &population, &error_scale});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/unit_level/eblup.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/workflow/detail/assessment.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>
#include <smallarea/workflow/detail/publishing.hpp>

namespace smallarea::detail::steps {

inline void run_eblup(session& run, const eblup_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0) forbid({&asked.kernel}, "without bootstrap replicates");
  const survey_and_means input = read_survey_and_means(
      run, asked.survey, asked.means, columns_of(asked, *asked.weight, *asked.error_scale),
      *asked.population);
  const nested_error_fit<double> fitted =
      fit(nested_model(input.survey, {}), {.method = *asked.method, .robust = *asked.robust});
  run.report(summarise(fitted));
  check_ell_weights(run, input.survey, fitted);
  const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
    return eblup(fitted, input.means, bootstrap, kernel);
  };
  bootstrap_estimates<double> results =
      asked.bootstrap.given() ? std::visit(resample, chosen_kernel(*asked.kernel))
                              : bootstrap_estimates<double>{eblup(fitted, input.means)};
  assessment{run, input.survey, {law_of(fitted)}, {{indicator::mean()}}, *asked.seed}.apply(
      results);
  publish(run, results, *asked.wide);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::eblup_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_eblup(run, *this);
}
#endif
