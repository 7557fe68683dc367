#pragma once

#include <smallarea/census/ell_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct ell_request final : census_request, transform_settings {
  choice_setting<nested_error_method> method = detail::declared::nested_method(true);
  text_setting weight = detail::declared::weight();
  text_setting alpha = detail::declared::alpha();
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  text_setting error_scale = detail::declared::error_scale();
  text_setting cluster{
      {"cluster", "COL", "The level of the random effect (default: the area)", option_role::key}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Simulated censuses; 0 for expectations only", 200);
  choice_setting<ell_errors> errors{
      {"errors", "NAME", "Where the errors are drawn from"},
      {ell_errors::normal, ell_errors::empirical, ell_errors::within_cluster}};
  flag_setting fixed_coefficients{{"fixed_coefficients", "", "Do not draw the coefficients"}};
  whole_setting simulations = detail::declared::simulations();
  output_setting draws = detail::declared::draws();

  [[nodiscard]] command_facts command() const override {
    return {"ell", "The same by the method of Elbers, Lanjouw and Lanjouw"};
  }

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                {&method, &weight, &alpha, &alpha_form, &error_scale, &cluster, &bootstrap, &errors,
                 &fixed_coefficients, &simulations, &draws}}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/ell.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>

namespace smallarea::detail::steps {

/// The fit's groups are clusters, so its area variance is theirs.
inline void name_clusters(fit_summary& summary) {
  summary.parameters[0].name = "cluster_variance";
  summary.parameters.insert(summary.parameters.begin(), {"area_variance", 0});
  summary.diagnostics[1].first = "sampled_clusters";
  if (summary.residuals.size() > 1) summary.residuals[1].name = "cluster effects";
}

inline survey_law ell_law(const nested_error_fit<double>& fitted, const ell_options& options) {
  survey_law law = law_of(fitted);
  law.conditions = false;
  law.own_shape = options.errors != ell_errors::normal;
  if (law.own_shape) law.errors = error_law::of(fitted.standardised_residuals());
  if (options.areas.empty()) return law;
  law.clusters = std::exchange(law.areas, options.areas);
  law.cluster_variance = std::exchange(law.area_variance, 0);
  return law;
}

inline void run_ell(session& run, const ell_request& asked) {
  if (*asked.bootstrap == 0)
    forbid({&asked.errors, &asked.fixed_coefficients, &asked.draws, &asked.calibrate},
           "with {bootstrap = 0}");
  if (!asked.alpha.given()) forbid({&asked.alpha_form}, "without {alpha}");
  if (*asked.bootstrap > 0) forbid({&asked.simulations}, "unless {bootstrap} is 0");
  ell_options options{
      *asked.bootstrap, !*asked.fixed_coefficients, *asked.errors, {}, *asked.seed, run.workers(),
      run.progress()};
  const transformation<double> scale = chosen_transformation(asked);
  unit_columns names =
      columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster, *asked.alpha);
  names.alpha_form = *asked.alpha_form;
  census_run job{run, asked, names, cluster_use::unlinked, first_fit(scale)};
  job.use_simulations(asked.simulations);
  job.carry_out([&] {
    const nested_error_fit<double> fitted =
        fit(nested_model(job.survey(), scale, true), {.method = *asked.method});
    fit_summary summary = summarise(fitted);
    if (asked.cluster.given()) {
      options.areas = job.survey().key(*asked.area);
      name_clusters(summary);
    }
    run.report(summary);
    check_ell_weights(run, job.survey(), fitted);
    job.expect_coefficients(fitted.coefficients(), fitted.unit_variance());
    publish(run,
            job.conclude(ell(fitted, job, job.prediction(), options), {ell_law(fitted, options)}),
            {*asked.wide, *asked.draws});
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::ell_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_ell(run, *this);
}
#endif
