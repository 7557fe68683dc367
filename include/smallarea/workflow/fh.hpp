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
  table_setting neighbours{
      {"neighbours", "FILE",
       "For the spatial model: a map, a square matrix, or pairs from,to[,weight]",
       option_role::form_table}};
  text_setting map_key{
      {"map_key", "NAME", "The property that labels that map's areas (default: the area's name)"}};
  whole_setting bootstrap = detail::declared::bootstrap(
      "Use a bootstrap MSE instead of the analytic one; 0 for estimates only", -1);
  choice_setting<bootstrap_errors> kernel = detail::declared::bootstrap_kernel();

  [[nodiscard]] command_facts command() const override {
    return {"fh", "Improve direct estimates with area covariates (Fay-Herriot)"};
  }

 private:
  option_list own_options() override {
    return listing({&method, &back_transform, &neighbours, &map_key, &bootstrap, &kernel});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/area_level/bootstrap_eblup.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/area_level/fay_herriot_checks.hpp>
#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <smallarea/workflow/detail/area_checks.hpp>
#include <smallarea/workflow/detail/neighbour_inputs.hpp>
#include <smallarea/workflow/detail/publishing.hpp>

namespace smallarea::detail::steps {

inline void run_fh(session& run, const fh_request& asked) {
  const fay_herriot_fit_options<double> options{.method = *asked.method,
                                                .back_transformation = *asked.back_transform};
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0) forbid({&asked.kernel}, "without bootstrap replicates");
  if (*asked.transform == area_transformation::none)
    forbid({&asked.back_transform}, "without {transform}");
  if (!asked.neighbours.given()) forbid({&asked.map_key}, "without {neighbours}");
  const area_input input = read_areas(run, asked, *asked.population);
  check_areas(run, input);
  const fay_herriot<double> model = input.model();
  const fay_herriot_fit<double> fitted =
      asked.neighbours.given()
          ? fit(model,
                read_neighbours(run, asked.neighbours, asked.map_key, *asked.area, input.areas),
                options)
          : fit(model, options);
  fit_summary summary = summarise(fitted);
  if (*asked.constrained && fitted.converged()) append_constraints(summary, ensemble_of(fitted));
  run.report(summary);
  const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
    return eblup(fitted, bootstrap, kernel);
  };
  bootstrap_estimates<double> results = asked.bootstrap.given()
                                            ? std::visit(resample, chosen_kernel(*asked.kernel))
                                            : bootstrap_estimates<double>{eblup(fitted)};
  if (*asked.constrained) results = constrained(std::move(results), fitted);
  check_area_rates(run, input, results);
  input.carry_populations(results);
  publish(run, results, *asked.wide);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::fh_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_fh(run, *this);
}
#endif
