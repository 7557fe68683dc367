#include <cli/area_inputs.hpp>
#include <smallarea/area_level/bootstrap_eblup.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/area_level/fay_herriot_checks.hpp>
#include <smallarea/area_level/spatial_fay_herriot.hpp>

namespace smallarea::cli {
namespace {

neighbours<double> read_neighbours(session& run) {
  const csv_table pairs{input_of(run, "neighbours"), survey_reading(run)};
  neighbours<double> result{pairs.labels("from"), pairs.labels("to")};
  if (pairs.has("weight")) result.weight = pairs.numbers("weight", number_rule::non_negative);
  return result;
}

void run_fh(session& run) {
  using enum fay_herriot_method;
  const fay_herriot_fit_options<double> options{
      .method = run.choice("method", {reml, ml, fh, prasad_rao, amrl, ampl, amrl_yl, ampl_yl}),
      .back_transformation = run.choice(
          "back-transform", {back_transformation::automatic, back_transformation::conditional,
                             back_transformation::mse, back_transformation::naive})};
  const bootstrap_options bootstrap = run.bootstrap(0);
  if (bootstrap.replicates == 0) run.forbid({"kernel"}, "without bootstrap replicates");
  const area_input input = read_areas(run);
  if (input.options.transformation == area_transformation::none)
    run.forbid({"back-transform"}, "without --transform");
  const fay_herriot_fit<double> fitted = run.has("neighbours")
                                             ? fit(input.model(), read_neighbours(run), options)
                                             : fit(input.model(), options);

  fit_summary summary = summarise(fitted);
  if (run.has("constrained") && fitted.converged())
    detail::append_constraints(summary, ensemble_of(fitted));
  run.report(summary);
  const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
    return eblup(fitted, bootstrap, kernel);
  };
  bootstrap_estimates<double> results = run.has("bootstrap")
                                            ? std::visit(resample, kernel_option(run))
                                            : bootstrap_estimates<double>{eblup(fitted)};
  if (run.has("constrained")) results = constrained(std::move(results), fitted);
  run.publish(results);
}

}  // namespace

command fh_command() {
  return {"fh", "Improve direct estimates with area covariates (Fay-Herriot)",
          option_list{}
              .need({"data", "formula", "area"})
              .add(area_options())
              .add({{"method", "NAME",
                     "reml (default), ml, fh, prasad-rao, amrl, ampl, amrl-yl or ampl-yl"},
                    {"back-transform", "NAME", "automatic (default), conditional, mse or naive"},
                    {"neighbours", "FILE",
                     "Pairs from,to[,weight] of adjoining areas, for the spatial model"},
                    {"population", "COL", "The areas' populations, to carry into the estimates"},
                    {"bootstrap", "B",
                     "Use a bootstrap MSE instead of the analytic one; 0 for estimates only"}})
              .share({"kernel", "constrained", "seed", "threads", "out", "fit", "wide", "quiet"}),
          run_fh};
}

}  // namespace smallarea::cli
