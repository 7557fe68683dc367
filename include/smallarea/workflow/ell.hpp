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
  text_setting group{{"group", "COL",
                      "Fit a separate model in each of these regions of whole areas",
                      option_role::key}};
  flag_setting variance_parts{
      {"variance_parts", "",
       "Add the variance that is due to coefficients, effects and households"}};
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
                 &fixed_coefficients, &simulations, &draws, &group, &variance_parts}}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/ell.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/grouped_fits.hpp>
#include <smallarea/workflow/detail/regional_fits.hpp>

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
    forbid({&asked.errors, &asked.fixed_coefficients, &asked.draws, &asked.calibrate,
            &asked.variance_parts},
           "with {bootstrap = 0}");
  if (!asked.alpha.given()) forbid({&asked.alpha_form}, "without {alpha}");
  if (*asked.bootstrap > 0) forbid({&asked.simulations}, "unless {bootstrap} is 0");
  ell_options options{
      *asked.bootstrap, !*asked.fixed_coefficients, *asked.errors, {}, *asked.seed, run.workers(),
      run.progress(),   *asked.variance_parts};
  const transformation<double> scale = chosen_transformation(asked);
  unit_columns names =
      columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster, *asked.alpha);
  names.alpha_form = *asked.alpha_form;
  names.others = {*asked.group};
  census_run job{run, asked, names, cluster_use::unlinked, first_fit(scale)};
  job.use_simulations(asked.simulations);
  job.carry_out([&] {
    const nested_error_fit<double> fitted =
        fit(nested_model(job.survey(), scale, true), {.method = *asked.method});
    if (asked.cluster.given()) options.areas = job.survey().key(*asked.area);
    const auto summary_of = [&](const nested_error_fit<double>& own) {
      fit_summary summary = summarise(own);
      if (asked.cluster.given()) name_clusters(summary);
      return summary;
    };
    const regional_fits regions =
        asked.group.given() ? fit_regions(run, job, *asked.group, fitted) : regional_fits{};
    fit_summary summary = regions.fits.empty() ? summary_of(fitted) : fit_summary{};
    std::vector<survey_law> laws;
    if (regions.fits.empty()) laws.push_back(ell_law(fitted, options));
    for (std::size_t g = 0; g < regions.fits.size(); ++g) {
      merge_summary(summary, summary_of(regions.fits[g].fitted), regions.names[g]);
      laws.push_back(ell_law(
          regions.fits[g].fitted,
          {.errors = options.errors, .areas = labels_at(options.areas, regions.members[g])}));
      laws.back().rows = regions.members[g];
    }
    run.report(summary);
    check_ell_weights(run, job.survey(), fitted);
    job.expect_coefficients(fitted.coefficients(), fitted.unit_variance());
    publish(run,
            job.conclude(
                detail::run_ell(fitted, scan_of<double>(job), job.prediction(), options, regions),
                std::move(laws)),
            {*asked.wide, *asked.draws});
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::ell_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_ell(run, *this);
}
#endif
