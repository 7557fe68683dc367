#include <smallarea/workflow/eblup.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/nested_inputs.hpp>

namespace smallarea::detail::steps {

template <>
void perform(session& run, const eblup_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0) forbid({&asked.kernel}, "without bootstrap replicates");
  const survey_and_means input = read_survey_and_means(
      run, asked.survey, asked.means, columns_of(asked, *asked.weight, *asked.error_scale),
      *asked.population);
  const nested_error_fit<double> fitted =
      fit(nested_model(input.survey, {}), {.method = *asked.method, .robust = *asked.robust});
  run.report(summarise(fitted));
  run.tell_any(check_ell_weights(fitted, names_of(input.survey)));
  const auto resample = [&](const bootstrap_kernel<double> auto& kernel) {
    return eblup(fitted, input.means, bootstrap, kernel);
  };
  bootstrap_estimates<double> results =
      asked.bootstrap.given() ? std::visit(resample, kernel_of(*asked.kernel))
                              : bootstrap_estimates<double>{eblup(fitted, input.means)};
  described_fit described = describe(fitted);
  described.offers = {.weight = true, .robust = true};
  check_fit(run, input.survey, std::move(described), results,
            {.seed = *asked.seed, .executor = run.workers()});
  publish(run, results, *asked.wide);
}

}  // namespace smallarea::detail::steps
