#include <smallarea/workflow/hb.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/census_run.hpp>

namespace smallarea::detail::steps {
namespace {

kernels::sampled_by<nested_error_target<double>> sample_nested(session& run,
                                                               const hb_request& asked,
                                                               const nested_error<double>& model) {
  return kernels::sample_nested(model,
                                {*asked.prior, *asked.prior_shape, asked.prior_scale.optional()},
                                asked.kernel.optional(), chosen_chains(run, asked, *asked.seed));
}

}  // namespace

template <>
void perform(session& run, const hb_request& asked) {
  if (asked.census.given() == asked.means.given()) reject("hb needs either {census} or {means}");
  if (*asked.prior != nested_error_prior::family::inverse_gamma)
    forbid({&asked.prior_shape, &asked.prior_scale}, "except by {prior = inverse-gamma}");
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed);
  const drawn_form form{*asked.wide, *asked.draws, *asked.constrained};
  unit_columns names = columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster);
  if (asked.census.given()) {
    forbid({&asked.population}, "with {census}");
    describe_response(names, asked, asked.line, asked.textbook);
    census_run job{run, asked, names, &asked};
    require_room_for_draws(asked, job.least_estimates(asked));
    return publish(run, job.carry_out([&] {
      const auto made =
          sample_nested(run, asked, nested_model(job.survey(), job.survey().names.scale));
      const posterior<nested_error_target<double>>& sampled = made.first;
      job.report(summary_of(run, made),
                 [&](fit_summary summary) { run.report_posterior(std::move(summary)); });
      const vector<double> means = sampled.draws.values.colwise().mean().transpose();
      job.expect_coefficients(means.segment(2, job.survey().columns.columns()), means[1]);
      return std::pair{kernels::fastest()->hb(sampled, job, job.prediction(), summaries),
                       describe(sampled)};
    }),
                   form);
  }
  forbid({&asked.line, &asked.size, &asked.levels, &asked.count, &asked.people, &asked.cluster,
          &asked.census_excludes_sample, &asked.shift, &asked.lambda, &asked.pseudo_census,
          &asked.categories, &asked.pseudo_replicates, &asked.effects, &asked.shrunk,
          &asked.neighbours, &asked.map_key, &asked.cluster_size, &asked.fill_missing},
         "with {means}");
  if ((asked.transform.given() && *asked.transform != welfare_scale::none) ||
      (asked.indicators.given() && asked.indicators.text() != "mean"))
    reject(
        "{means} gives only the mean of untransformed welfare; for {transform} or other "
        "{indicators}, use {census}");
  const survey_and_means input =
      read_survey_and_means(run, asked.survey, asked.means, names, *asked.population);
  require_room_for_draws(asked, input.means.areas.size());
  const posterior<nested_error_target<double>> sampled =
      reported(run, sample_nested(run, asked, nested_model(input.survey, {})));
  drawn_estimates<double> results = hierarchical_bayes(sampled, input.means, summaries);
  check_fit(run, input.survey, describe(sampled), results,
            {.seed = *asked.seed, .executor = run.workers()});
  publish(run, std::move(results), form);
}

}  // namespace smallarea::detail::steps
