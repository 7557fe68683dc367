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
  flag_setting calibrate{
      {"calibrate", "",
       "Carry the uncertainty of the sampling variances and the model's own into the MSE"}};
  text_setting variance_df{
      {"variance_df", "COL",
       "For that, each variance's degrees of freedom, such as its PSUs less 1 (default: n - 1)",
       option_role::column}};
  whole_setting bootstrap = detail::declared::bootstrap(
      "Use a bootstrap MSE instead of the analytic one; 0 for estimates only", -1);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();

  [[nodiscard]] command_facts command() const override {
    return {"fh", "Improve direct estimates with area covariates (Fay-Herriot)"};
  }

 private:
  option_list own_options() override {
    return listing(
        {&method, &back_transform, &robust, &calibrate, &variance_df, &bootstrap, &kernel});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/area_level/bootstrap_eblup.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/area_level/fay_herriot_checks.hpp>
#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <smallarea/workflow/detail/area_calibration.hpp>
#include <smallarea/workflow/detail/area_checks.hpp>
#include <smallarea/workflow/detail/effect_inputs.hpp>
#include <smallarea/workflow/detail/publishing.hpp>

namespace smallarea::detail::steps {

/// One wild direct estimate moves the coefficients and widens every interval.
inline void check_outliers(session& run, const fay_herriot_fit<double>& fitted) {
  const area_data<double>& data = access::data(fitted.model());
  std::vector<std::string> names;
  for (const index_t i : outlying_areas(fitted.standardised_residuals())) {
    if (abs(fitted.standardised_residuals()[i]) > 4.5) names.push_back(data.name(data.rows[i]));
  }
  const bool plain = !access::parameters(fitted).effects && data.uncertain.columns.empty();
  tell_of_areas(run, "outlying-areas", names,
                message("these areas' direct estimates are far from the model, and weigh on all "
                        "the others. Check them",
                        plain ? ", or use {robust}" : ""));
}

inline void report_fh(session& run, const fh_request& asked,
                      const fay_herriot_fit<double>& fitted) {
  fit_summary summary = summarise(fitted);
  if (*asked.constrained && fitted.converged()) {
    const labels& periods = access::data(fitted.model()).periods;
    if (periods.empty()) append_constraints(summary, ensemble_of(fitted));
    for (const std::string& period : periods.names())
      append_constraints(summary, ensemble_of(fitted, period), period + '_');
  }
  if (*asked.calibrate || asked.bootstrap.given())
    std::erase_if(summary.findings,
                  [](const finding& found) { return found.code == "mse-unstable"; });
  for (finding& found : summary.findings) {
    if (!*asked.calibrate || !(found.code.ends_with("-zero") || found.code.ends_with("-boundary")))
      continue;
    found.level = severity::note;
    found.message.replace(found.message.find(','), std::string::npos,
                          "; the calibrated MSE allows for other values");
  }
  run.report(summary);
  if (!*asked.robust) check_outliers(run, fitted);
}

inline void run_fh(session& run, const fh_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0) forbid({&asked.kernel}, "without bootstrap replicates");
  if (*asked.transform == area_transformation::none)
    forbid({&asked.back_transform}, "without {transform}");
  if (*asked.calibrate && (asked.bootstrap.given() || *asked.robust))
    reject(
        "{calibrate} works the MSE out afresh under the normal model, so it goes with neither "
        "{bootstrap} nor {robust}");
  if (!*asked.calibrate) forbid({&asked.variance_df}, "without {calibrate}");
  if (*asked.smooth || asked.effective_size.given())
    forbid({&asked.variance_df}, "with {smooth} or {effective_size}");
  const area_input input = read_structured_areas(run, asked, *asked.variance_df);
  check_areas(run, input);
  const fay_herriot<double> model = input.model();
  const area_effects<double> effects = chosen_effects(run, asked, input, model);
  const fay_herriot_fit<double> fitted = fit(model, effects,
                                             {.method = *asked.method,
                                              .back_transformation = *asked.back_transform,
                                              .robust = *asked.robust});
  report_fh(run, asked, fitted);
  if (!*asked.calibrate && !*asked.robust) check_size_misfit(run, input, fitted);
  const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
    return eblup(fitted, bootstrap, kernel);
  };
  bootstrap_estimates<double> results = asked.bootstrap.given()
                                            ? std::visit(resample, chosen_kernel(*asked.kernel))
                                            : bootstrap_estimates<double>{eblup(fitted)};
  if (*asked.constrained) results = constrained(std::move(results), fitted);
  if (*asked.calibrate) {
    extra_column<double> model_se{"model_se", {}};
    for (const estimate<double>& row : results.rows) model_se.values.push_back(row.se);
    results = {calibrated_areas(run, input, fitted, effects, *asked.seed)};
    if (*asked.constrained) results = constrained(std::move(results), fitted);
    results.extras.push_back(std::move(model_se));
  }
  check_shared_change(run, input, access::data(model));
  check_area_rates(run, input, results);
  publish(run, results, *asked.wide);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::fh_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_fh(run, *this);
}
#endif
