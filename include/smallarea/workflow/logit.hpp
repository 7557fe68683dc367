#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct logit_request final : binary_request {
  choice_setting<eb_interval> interval{{"interval", "NAME", "The kind of interval"},
                                       {eb_interval::conditional, eb_interval::normal}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Bootstrap replicates for the MSE; 0 for estimates only", 200);
  choice_setting<bootstrap_errors> kernel =
      detail::declared::bootstrap_kernel("The bootstrap's effects");
  table_setting merge{{"merge", "FILE",
                       "Estimates from eb: this rate replaces theirs, and their gaps follow it",
                       option_role::stored_table}};

  [[nodiscard]] command_facts command() const override {
    return {"logit", "The rate of a yes-or-no outcome by area, from a survey and a census"};
  }

 private:
  option_list own_options() override { return listing({&interval, &bootstrap, &kernel, &merge}); }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/workflow/detail/binary_run.hpp>
#include <smallarea/workflow/detail/merged_rates.hpp>

namespace smallarea::detail::steps {

inline void run_logit(session& run, const logit_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0)
    forbid({&asked.kernel, &asked.interval, &asked.calibrate}, "with {bootstrap = 0}");
  if (!asked.line.given()) forbid({&asked.merge}, "without {line}");
  std::optional<merged_rates> others;
  if (asked.merge.given()) others.emplace(run.tables().read(asked.merge));
  census_run job{run, asked, binary_columns(asked)};
  job.prediction().interval = *asked.interval;
  job.carry_out([&] {
    const std::vector<logistic_mixed<double>> models = binary_models(job.survey(), asked);
    std::vector<std::optional<logistic_fit<double>>> made(models.size());
    run.workers().for_each(std::ssize(models), [&](index_t k) { made[k] = fit(models[k]); });
    std::vector<logistic_fit<double>> fits;
    std::vector<fit_summary> summaries;
    std::vector<binary_estimates> found;
    for (std::optional<logistic_fit<double>>& one : made) {
      const logistic_fit<double>& own = fits.emplace_back(std::move(one).value());
      summaries.push_back(summarise(own));
      found.push_back({own.coefficients(), own.area_variance(), own.cluster_variance()});
    }
    run.report(merged(std::move(summaries), links_of<double>(fits).loadings, asked),
               "Try a simpler model, or hb-logit");
    std::vector<survey_law> laws = binary_laws(job, models, found);
    const auto predict = [&](const bootstrap_kernel<double> auto& kernel) {
      return empirical_best(fits, job, job.prediction(), bootstrap, kernel);
    };
    bootstrap_estimates<double> rates = job.conclude(
        std::visit(predict, chosen_kernel(*asked.kernel)), std::move(laws), outcomes_of(models[0]));
    if (others)
      static_cast<smallarea::estimates<double>&>(rates) =
          std::move(*others).with(rates, job.members(), run.tell);
    publish(run, rates, *asked.wide);
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::logit_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_logit(run, *this);
}
#endif
