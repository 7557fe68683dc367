#include <cli/census_job.hpp>
#include <smallarea/census/ell.hpp>

namespace smallarea::cli {
namespace {

void run_eb(session& run) {
  const bootstrap_options bootstrap = run.bootstrap(200);
  if (bootstrap.replicates == 0) run.forbid({"kernel"}, "with --bootstrap 0");
  const transformation<double> scale = transformation_option(run);
  const census_job job{run};
  const nested_error_fit<double> fitted =
      fit(nested_model(run, job.survey(), scale),
          {.method = method_option(run, nested_error_method::reml)});
  run.report(summarise(fitted));
  std::visit(
      [&](const bootstrap_kernel<double> auto& kernel) {
        job.publish(empirical_best(fitted, job, job.prediction(), bootstrap, kernel));
      },
      kernel_option(run));
}

void run_ell(session& run) {
  const bootstrap_options bootstrap = run.bootstrap(200);
  run.forbid(bootstrap.replicates == 0
                 ? std::vector<std::string>{"errors", "fixed-coefficients", "draws"}
                 : std::vector<std::string>{"simulations"},
             bootstrap.replicates == 0 ? "with --bootstrap 0" : "unless --bootstrap is 0");
  ell_options options{
      bootstrap.replicates,
      !run.has("fixed-coefficients"),
      static_cast<ell_errors>(run.choice("errors", {"normal", "empirical", "within-cluster"})),
      {},
      bootstrap.seed,
      bootstrap.executor,
      bootstrap.progress};
  const transformation<double> scale = transformation_option(run);
  const census_job job{run};
  const nested_error_fit<double> fitted =
      fit(nested_model(run, job.survey(), scale, true),
          {.method = method_option(run, nested_error_method::ell)});
  fit_summary summary = summarise(fitted);
  if (run.has("cluster")) {
    options.areas = job.survey().rows.labels(run.text("area"));
    summary.parameters[0].name = "cluster_variance";
    summary.parameters.insert(summary.parameters.begin(), {"area_variance", 0});
    summary.diagnostics[1].first = "sampled_clusters";
    if (summary.residuals.size() > 1) summary.residuals[1].name = "cluster effects";
  }
  run.report(summary);
  job.publish(ell(fitted, job, job.prediction(), options));
}

}  // namespace

command eb_command() {
  return {"eb", "Poverty indicators by area from a survey and a census (empirical best)",
          census_job::options_with(
              option_list{}
                  .share({"method", "weight", "alpha", "error-scale"})
                  .add({{"cluster", "COL", "Adds an effect for these clusters within the areas"}})
                  .share({"bootstrap", "kernel", "simulations"})),
          run_eb};
}

command ell_command() {
  return {
      "ell", "The same by the method of Elbers, Lanjouw and Lanjouw",
      census_job::options_with(
          option_list{}
              .add({{"method", "NAME", "ell (default), or any other method of eb"}})
              .share({"weight", "alpha", "error-scale"})
              .add({{"cluster", "COL", "The level of the random effect (default: the area)"},
                    {"bootstrap", "B", "Simulated censuses (default 200); 0 for expectations only"},
                    {"errors", "NAME", "normal (default), empirical or within-cluster"},
                    {"fixed-coefficients", "", "Do not draw the coefficients"}})
              .add({{"simulations", "L",
                     "With --bootstrap 0: censuses to average for Gini and the like"}})
              .share({"draws"})),
      run_ell};
}

}  // namespace smallarea::cli
