#include <cli/area_inputs.hpp>
#include <cli/mcmc_inputs.hpp>
#include <smallarea/area_level/hb_fay_herriot.hpp>

namespace smallarea::cli {
namespace {

void run_hb_fh(session& run) {
  fay_herriot_prior prior{.kind = static_cast<fay_herriot_prior::family>(
                              run.choice("prior", {"uniform", "half-normal", "inverse-gamma"})),
                          .scale = run.positive("prior-scale"),
                          .coefficient_sd = run.positive("prior-coefficient-sd")};
  prior.shape = run.positive("prior-shape").value_or(prior.shape);
  if (prior.kind != fay_herriot_prior::family::inverse_gamma)
    run.forbid({"prior-shape"}, "except by --prior inverse-gamma");
  const fay_herriot_target<double> target{read_areas(run).model(), prior};
  run.publish(hierarchical_bayes(sample_and_report(run, target, "grid"), summary_options(run)));
}

}  // namespace

command hb_fh_command() {
  return {"hb-fh", "The Fay-Herriot model by hierarchical Bayes",
          option_list{}
              .need({"data", "formula", "area"})
              .add(area_options())
              .add({{"population", "COL", "The areas' populations, to carry into the estimates"},
                    {"prior", "NAME",
                     "For the area variance: uniform (default), half-normal or inverse-gamma"},
                    {"prior-scale", "X",
                     "The uniform's upper end, the half-normal's sd, or the inverse gamma's scale"},
                    {"prior-shape", "X", "The inverse gamma's shape (default 0.001)"},
                    {"prior-coefficient-sd", "X",
                     "Normal priors with this sd for the coefficients, instead of flat ones"}})
              .add(sampler_options("exact (default), gibbs, metropolis, independence or slice"))
              .share({"constrained", "seed", "threads", "out", "fit", "wide", "quiet"}),
          run_hb_fh};
}

}  // namespace smallarea::cli
