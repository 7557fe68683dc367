#include <smallarea/frames/read_tables.hpp>
#include <smallarea/workflow/hb_logit.hpp>
#include <smallarea/workflow/logit.hpp>
#include <src/workflow/unit/binary_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// The estimates of a model of welfare, with the further columns that a merge keeps.
estimates<double> welfare_estimates(const frame& stored) {
  estimates<double> table = read_estimates(stored);
  require_rates(table, stored.name());
  for (const char* const name : {"model_se", "households", "extrapolated"}) {
    if (!stored.has(name)) continue;
    const vector<double> values = stored.numbers_or_nan(name);
    table.extras.push_back({name, {values.begin(), values.end()}});
  }
  return table;
}

/// No more than the table of estimates will have.
index_t least_indicators(const unit_survey& survey, const binary_request& asked) {
  if (asked.deprivations.given()) return std::ssize(*asked.deprivations) + 3;
  const std::string factor = factor_column(survey.model.response());
  return factor.empty() ? 1
                        : std::min<index_t>(keys_of(survey.rows, factor).size(), most_categories);
}

}  // namespace

template <>
void perform(session& run, const logit_request& asked) {
  const bootstrap_options bootstrap = chosen_bootstrap(run, asked, asked.bootstrap);
  if (bootstrap.replicates == 0)
    forbid({&asked.kernel, &asked.interval, &asked.calibrate}, "with {bootstrap = 0}");
  if (!asked.line.given()) forbid({&asked.merge}, "without {line}");
  const frame stored = asked.merge.given() ? run.tables().read(asked.merge) : frame{};
  estimates<double> others = asked.merge.given() ? welfare_estimates(stored) : estimates<double>{};
  census_run job{run, asked, binary_columns(asked), &asked};
  job.prediction().interval = *asked.interval;

  census_results<bootstrap_estimates<double>> rates = job.carry_out([&] {
    const std::vector<logistic_mixed<double>> models = binary_models(job.survey(), asked);
    std::vector<std::optional<logistic_fit<double>>> made(models.size());
    run.workers().for_each(std::ssize(models), [&](index_t k) {
      made[k] = kernels::fastest()->fit_logistic(models[k], {});
    });
    std::vector<logistic_fit<double>> fits;
    std::vector<fit_summary> summaries;
    std::vector<outcome_parameters> found;
    for (std::optional<logistic_fit<double>>& one : made) {
      const logistic_fit<double>& fitted = fits.emplace_back(std::move(one).value());
      summaries.push_back(summarise(fitted));
      found.push_back(parameters_of(fitted));
    }
    job.report(
        merged(std::move(summaries), outcome_tags(models[0]), links_of<double>(fits).loadings,
               asked),
        [&](fit_summary summary) {
          run.report(std::move(summary), "Try a simpler model, or hb-logit");
        },
        outcome_tags(models[0]));
    described_fit described = expect_outcomes(job, models[0], found);
    return std::pair{
        kernels::fastest()->logit(fits, job, job.prediction(), bootstrap, *asked.kernel),
        std::move(described)};
  });
  if (asked.merge.given())
    static_cast<estimates<double>&>(rates) =
        merge_rates(std::move(others), rates, rates.members, stored.name());
  state_worse(rates, asked);
  publish(run, rates, *asked.wide);
}

template <>
void perform(session& run, const hb_logit_request& asked) {
  census_run job{run, asked, binary_columns(asked), &asked};
  require_room_for_draws(asked, least_indicators(job.survey(), asked) * job.least_areas(asked));
  job.check_categories(true);
  drawn_estimates<double> results = job.carry_out([&] {
    const std::vector<logistic_mixed<double>> models = binary_models(job.survey(), asked);
    const kernels::fastest engine;
    kernels::logistic_posteriors sampled = engine->sample_logistic(
        models, {.slope = *asked.prior_slope, .effect = *asked.prior_effect},
        chosen_chains(run, asked, *asked.seed), *asked.kernel);
    for (fit_summary& summary : sampled.summaries)
      summary.settings.emplace_back("kernel", asked.kernel.text());
    job.report(
        merged(sampled.summaries, outcome_tags(models[0]), sampled.loadings, asked),
        [&](fit_summary summary) { run.report_posterior(std::move(summary)); },
        outcome_tags(models[0]));
    described_fit described = expect_outcomes(job, models[0], sampled.means);
    return std::pair{
        sampled.predict(job, job.prediction(), chosen_summaries(run, asked, *asked.seed)),
        std::move(described)};
  });
  state_worse(results, asked);
  publish(run, std::move(results), {*asked.wide, *asked.draws});
}

}  // namespace smallarea::detail::steps
