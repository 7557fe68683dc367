#include <cli/unit_inputs.hpp>
#include <smallarea/unit_level/eblup.hpp>

namespace smallarea::cli {
namespace {

void run_eblup(session& run) {
  const bootstrap_options bootstrap = run.bootstrap(0);
  if (bootstrap.replicates == 0) run.forbid({"kernel"}, "without bootstrap replicates");
  const unit_survey survey = read_unit_survey(run);
  const area_means<double> means = read_area_means(run, survey);
  const nested_error_fit<double> fitted =
      fit(nested_model(run, survey, {}), {.method = method_option(run, nested_error_method::reml)});
  run.report(summarise(fitted));
  if (!run.has("bootstrap")) return run.publish(eblup(fitted, means));
  std::visit(
      [&](const bootstrap_kernel<double> auto& kernel) {
        run.publish(eblup(fitted, means, bootstrap, kernel));
      },
      kernel_option(run));
}

}  // namespace

command eblup_command() {
  return {"eblup", "Area means from a survey and the areas' covariate means",
          option_list{}
              .need({"survey", "means", "formula", "area"})
              .add({{"bootstrap", "B",
                     "Use a bootstrap MSE instead of Prasad and Rao's; 0 for estimates only"}})
              .share({"kernel", "method", "weight", "population", "error-scale", "rename",
                      "drop-missing", "seed", "threads", "out", "fit", "wide", "quiet"}),
          run_eblup};
}

}  // namespace smallarea::cli
