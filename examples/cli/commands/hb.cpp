#include <cli/census_job.hpp>
#include <cli/mcmc_inputs.hpp>
#include <smallarea/census/hb_census.hpp>

namespace smallarea::cli {
namespace {

posterior<nested_error_target<double>> sample_nested(session& run,
                                                     const nested_error<double>& model) {
  nested_error_prior prior{.kind = static_cast<nested_error_prior::family>(run.choice(
                               "prior", {"uniform-correlation", "uniform-ratio", "inverse-gamma"})),
                           .scale = run.positive("prior-scale")};
  prior.shape = run.positive("prior-shape").value_or(prior.shape);
  if (prior.kind != nested_error_prior::family::inverse_gamma)
    run.forbid({"prior-shape", "prior-scale"}, "except by --prior inverse-gamma");
  return sample_and_report(run, nested_error_target<double>{model, prior}, "grid");
}

void run_hb(session& run) {
  if (run.has("census") == run.has("means")) detail::reject("hb needs either --census or --means");
  if (run.has("census")) {
    run.forbid({"population"}, "with --census");
    const census_job job{run};
    const posterior<nested_error_target<double>> sampled =
        sample_nested(run, nested_model(run, job.survey(), transformation_option(run)));
    return job.publish(hierarchical_bayes(sampled, job, job.prediction(), summary_options(run)));
  }
  run.forbid({"line", "size", "levels", "census-excludes-sample", "shift", "lambda",
              "pseudo-census", "categories", "pseudo-replicates"},
             "with --means");
  if (run.text("transform", "none") != "none" || run.text("indicators", "mean") != "mean") {
    detail::reject(
        "--means gives only the mean of untransformed welfare; for --transform or other "
        "--indicators, use --census");
  }
  const unit_survey survey = read_unit_survey(run);
  const area_means<double> means = read_area_means(run, survey);
  run.publish(hierarchical_bayes(sample_nested(run, nested_model(run, survey, {})), means,
                                 summary_options(run)));
}

}  // namespace

command hb_command() {
  std::vector<option> options = census_job::options_with(
      option_list{}
          .share({"means", "population", "weight", "error-scale", "constrained"})
          .add({{"prior", "NAME", "uniform-correlation (default), uniform-ratio or inverse-gamma"},
                {"prior-shape", "X", "The inverse gammas' shape (default 0.001)"},
                {"prior-scale", "X", "The inverse gammas' scale"}})
          .add(sampler_options("exact (default), gibbs, metropolis, independence or slice")));
  std::ranges::find(options, "census", &option::name)->required = false;
  return {"hb", "The nested-error model by hierarchical Bayes, from a census or from area means",
          options, run_hb};
}

}  // namespace smallarea::cli
