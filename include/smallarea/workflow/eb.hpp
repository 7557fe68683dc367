#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct eb_request final : census_request, transform_settings {
  choice_setting<nested_error_method> method = detail::declared::nested_method();
  text_setting weight = detail::declared::weight();
  text_setting alpha = detail::declared::alpha();
  text_setting error_scale = detail::declared::error_scale();
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  text_setting cluster = detail::declared::cluster();
  flag_setting robust = detail::declared::robust();
  choice_setting<eb_interval> interval{{"interval", "NAME", "The kind of interval for FGT"},
                                       {eb_interval::conditional, eb_interval::normal}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Bootstrap replicates for the MSE; 0 for estimates only", 200);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();
  whole_setting simulations = detail::declared::simulations();

  [[nodiscard]] command_facts command() const override {
    return {"eb", "Poverty indicators by area from a survey and a census (empirical best)"};
  }

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                {&method, &weight, &alpha, &alpha_form, &error_scale, &cluster, &robust, &interval,
                 &bootstrap, &kernel, &simulations}}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>

namespace smallarea::detail::steps {

inline void run_eb(session& run, const eb_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0)
    forbid({&asked.kernel, &asked.interval, &asked.calibrate}, "with {bootstrap = 0}");
  if (*asked.robust)
    forbid({&asked.kernel}, "with {robust}, which draws errors from the residuals");
  if (!asked.alpha.given()) forbid({&asked.alpha_form}, "without {alpha}");
  const transformation<double> scale = chosen_transformation(asked);
  unit_columns names =
      columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster, *asked.alpha);
  names.alpha_form = *asked.alpha_form;
  census_run job{run, asked, names, cluster_use::sampled, first_fit(scale, *asked.robust)};
  job.prediction().interval = *asked.interval;
  job.use_simulations(asked.simulations);
  job.carry_out([&] {
    const nested_error_fit<double> fitted =
        fit(nested_model(job.survey(), scale), {.method = *asked.method, .robust = *asked.robust});
    job.expect_coefficients(fitted.coefficients(), fitted.unit_variance());
    run.report(summarise(fitted));
    check_ell_weights(run, job.survey(), fitted);
    const auto predict = [&](const bootstrap_kernel<double> auto& kernel) {
      return empirical_best(fitted, job, job.prediction(), bootstrap, kernel);
    };
    publish(run, job.conclude(std::visit(predict, chosen_kernel(*asked.kernel)), {law_of(fitted)}),
            *asked.wide);
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::eb_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_eb(run, *this);
}
#endif
