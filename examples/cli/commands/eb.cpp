#include <cli/census_job.hpp>
#include <smallarea/census/empirical_best.hpp>

namespace smallarea::cli {
namespace {

void run_eb(session& run) {
  const bootstrap_options bootstrap = run.bootstrap(200);
  if (bootstrap.replicates == 0) run.forbid({"kernel"}, "with --bootstrap 0");
  const transformation<double> scale = transformation_option(run);
  const census_job job{run};
  const nested_error_fit<double> fitted = fit_nested(run, nested_model(run, job.survey(), scale));
  std::visit(
      [&](const bootstrap_kernel<double> auto& kernel) {
        run.publish(empirical_best(fitted, job, job.prediction(), bootstrap, kernel));
      },
      kernel_option(run));
}

}  // namespace

command eb_command() {
  return {"eb", "Poverty indicators by area from a survey and a census (empirical best)",
          census_job::options_with({{"method", "NAME", "reml (default), ml or henderson"},
                                    shared("error-scale"),
                                    shared("bootstrap"),
                                    shared("kernel")}),
          run_eb};
}

}  // namespace smallarea::cli
