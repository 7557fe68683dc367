#include <smallarea/workflow/eb.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/census_run.hpp>

namespace smallarea::detail::steps {

template <>
void perform(session& run, const eb_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0)
    forbid({&asked.kernel, &asked.interval, &asked.calibrate}, "with {bootstrap = 0}");
  if (*asked.robust)
    forbid({&asked.kernel}, "with {robust}, which draws errors from the residuals");
  if (!asked.alpha.given()) forbid({&asked.alpha_form}, "without {alpha}");
  unit_columns names =
      columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster, *asked.alpha);
  names.alpha_form = *asked.alpha_form;
  describe_response(names, asked, asked.line, asked.textbook);
  census_run job{run, asked, names, &asked, cluster_use::sampled, first_fit(*asked.robust)};
  job.prediction().interval = *asked.interval;
  job.use_simulations(asked.simulations);
  publish(run, job.carry_out([&] {
    const nested_error_fit<double> fitted =
        fit(nested_model(job.survey(), job.survey().names.scale),
            {.method = *asked.method, .robust = *asked.robust});
    job.expect_coefficients(fitted.coefficients(), fitted.unit_variance());
    job.report(summarise(fitted), [&](fit_summary summary) { run.report(std::move(summary)); });
    run.tell_any(check_ell_weights(fitted, names_of(job.survey())));
    return std::pair{
        kernels::fastest()->eb(fitted, job, job.prediction(), bootstrap, *asked.kernel),
        describe(fitted)};
  }),
          *asked.wide);
}

}  // namespace smallarea::detail::steps
