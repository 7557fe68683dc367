#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

enum class logistic_sampler { laplace, nuts, polya_gamma };

struct hb_logit_request final : binary_request, chain_settings {
  number_setting prior_slope{
      {"prior_slope", "S",
       "The prior's standard deviation for a covariate's effect on the log odds"},
      number_rule::positive,
      logistic_prior{}.slope};
  number_setting prior_effect{
      {"prior_effect", "S", "The half-normal prior's scale for the effects' standard deviations"},
      number_rule::positive,
      logistic_prior{}.effect};
  choice_setting<logistic_sampler> kernel{{"kernel", "NAME", "How to draw"},
                                          {{"laplace", logistic_sampler::laplace},
                                           {"nuts", logistic_sampler::nuts},
                                           {"polya-gamma", logistic_sampler::polya_gamma}}};

  [[nodiscard]] command_facts command() const override {
    return {"hb-logit",
            "The logistic mixed model by hierarchical Bayes, from a survey and a census"};
  }

 private:
  option_list own_options() override {
    return binary_request::listing(
        listed({{&prior_slope, &prior_effect, &kernel}, chain_settings::listing()}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/workflow/detail/binary_run.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

inline posterior<logistic_target<double>> sample_logistic(session& run,
                                                          const hb_logit_request& asked,
                                                          const logistic_mixed<double>& model,
                                                          std::uint64_t seed) {
  const logistic_target<double> target{
      model, {.slope = *asked.prior_slope, .effect = *asked.prior_effect}};
  const mcmc_options options = chosen_chains(run, asked, seed);
  return *asked.kernel == logistic_sampler::laplace ? sample(target, options)
         : *asked.kernel == logistic_sampler::nuts  ? sample(target, options, nuts_kernel{{0.9}})
                                                    : sample(target, options, gibbs_kernel{});
}

inline void run_hb_logit(session& run, const hb_logit_request& asked) {
  census_run job{run, asked, binary_columns(asked)};
  const index_t indicators = asked.deprivations.given() ? std::ssize(*asked.deprivations) + 3 : 1;
  require_room_for_draws(asked, indicators * job.least_areas(asked));
  job.carry_out([&] {
    const std::vector<logistic_mixed<double>> models = binary_models(job.survey(), asked);
    std::vector<posterior<logistic_target<double>>> sampled;
    std::vector<fit_summary> summaries;
    std::vector<binary_estimates> found;
    for (const logistic_mixed<double>& model : models) {
      const std::uint64_t seed =
          sampled.empty() ? *asked.seed : outcome_key(*asked.seed, std::ssize(sampled));
      const draws<double>& own =
          sampled.emplace_back(sample_logistic(run, asked, model, seed)).draws;
      summaries.push_back(summarise(sampled.back(), run.workers()));
      summaries.back().settings.emplace_back("kernel", asked.kernel.text());
      const vector<double> means = own.values.colwise().mean().transpose();
      found.push_back({means.segment(asked.cluster.given() ? 2 : 1, std::ssize(model.names())),
                       means[0], asked.cluster.given() ? means[1] : 0});
    }
    run.report_posterior(
        merged(std::move(summaries), sampled_sets<double>{sampled}.linked().loadings, asked));
    std::vector<survey_law> laws = binary_laws(job, models, found);
    publish(run,
            job.conclude(hierarchical_bayes(sampled, job, job.prediction(),
                                            chosen_summaries(run, asked, *asked.seed)),
                         std::move(laws), outcomes_of(models[0])),
            {*asked.wide, *asked.draws});
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::hb_logit_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_hb_logit(run, *this);
}
#endif
