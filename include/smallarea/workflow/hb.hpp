#pragma once

#include <smallarea/unit_level/nested_error_target.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

/// It takes either a census or the areas' means.
struct hb_request final : census_request, transform_settings, chain_settings {
  hb_request() { census.required = means.required = false; }

  table_setting means = detail::declared::means();
  text_setting population = detail::declared::population();
  text_setting weight = detail::declared::weight();
  text_setting error_scale = detail::declared::error_scale();
  text_setting cluster = detail::declared::cluster();
  flag_setting constrained = detail::declared::constrained();
  choice_setting<nested_error_prior::family> prior{
      {"prior", "NAME", "For the variances"},
      {nested_error_prior::family::uniform_correlation, nested_error_prior::family::uniform_ratio,
       nested_error_prior::family::inverse_gamma}};
  number_setting prior_shape{{"prior_shape", "X", "The inverse gammas' shape"},
                             number_rule::positive,
                             nested_error_prior{}.shape};
  number_setting prior_scale{{"prior_scale", "X", "The inverse gammas' scale"},
                             number_rule::positive};
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(true);

  [[nodiscard]] command_facts command() const override {
    return {"hb", "The nested-error model by hierarchical Bayes, from a census or from area means"};
  }

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({transform_settings::listing(),
                {&means, &population, &weight, &error_scale, &cluster, &constrained, &prior,
                 &prior_shape, &prior_scale, &kernel},
                chain_settings::listing()}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/hb_census.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

inline posterior<nested_error_target<double>> sample_nested(session& run, const hb_request& asked,
                                                            const nested_error<double>& model) {
  choice_setting<sampler> kernel = asked.kernel;
  if (asked.cluster.given() && !kernel.given()) kernel = sampler::independence;
  return sample_and_report(
      run,
      nested_error_target<double>{model,
                                  {*asked.prior, *asked.prior_shape, asked.prior_scale.optional()}},
      kernel, chosen_chains(run, asked, *asked.seed));
}

inline void run_hb(session& run, const hb_request& asked) {
  if (asked.census.given() == asked.means.given()) reject("hb needs either {census} or {means}");
  if (*asked.prior != nested_error_prior::family::inverse_gamma)
    forbid({&asked.prior_shape, &asked.prior_scale}, "except by {prior = inverse-gamma}");
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed, *asked.constrained);
  const drawn_form form{*asked.wide, *asked.draws, *asked.constrained};
  const unit_columns names = columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster);
  if (asked.census.given()) {
    forbid({&asked.population}, "with {census}");
    const transformation<double> scale = chosen_transformation(asked);
    census_run job{run, asked, names};
    require_room_for_draws(asked, job.least_estimates(asked));
    return job.carry_out([&] {
      const posterior<nested_error_target<double>> sampled =
          sample_nested(run, asked, nested_model(job.survey(), scale));
      const vector<double> means = sampled.draws.values.colwise().mean().transpose();
      job.expect_coefficients(means.segment(2, job.survey().columns.columns()), means[1]);
      publish(run,
              job.conclude(hierarchical_bayes(sampled, job, job.prediction(), summaries),
                           {law_of(sampled.target.model(), sampled.draws)}),
              form);
    });
  }
  forbid({&asked.line, &asked.size, &asked.levels, &asked.count, &asked.cluster,
          &asked.census_excludes_sample, &asked.shift, &asked.lambda, &asked.pseudo_census,
          &asked.categories, &asked.pseudo_replicates},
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
      sample_nested(run, asked, nested_model(input.survey, {}));
  drawn_estimates<double> results = hierarchical_bayes(sampled, input.means, summaries);
  assessment{run,
             input.survey,
             {law_of(sampled.target.model(), sampled.draws)},
             {{indicator::mean()}},
             *asked.seed}
      .apply(results, &results.draws);
  publish(run, std::move(results), form);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::hb_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_hb(run, *this);
}
#endif
