#include <smallarea/workflow/eb.hpp>
#include <smallarea/workflow/logit.hpp>
#include <src/workflow/auto/auto_job.hpp>
#include <src/workflow/unit/binary_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

household_sample<double> welfare_sample(const auto_job& job) {
  const auto_request& asked = job.asked;
  const unit_survey survey{job.pool().survey};
  const frame& rows = survey.rows;
  const vector<double> welfare = survey.welfare(log_shift_transformation{});
  const labels areas = survey.key(*asked.area);
  const labels psus = job.psus();
  const per_row<double> line = line_in(rows, single_line(asked.line));
  require_line_units(rows.name(), survey.model.response(), welfare,
                     expand_rows(line, "auto", "line", welfare.size(), number_rule::positive));
  term_choice<double> chosen = choose_terms(job.design(), welfare, areas, psus);
  const auto column = [&](const std::string& name) {
    return name.empty() ? per_row<double>{} : rows.numbers(name);
  };
  return {std::move(chosen.design),  welfare, areas,           line, column(*asked.weight),
          column(survey.names.size), psus,    chosen.clustered};
}

/// Returns whether the logistic model gave the rates.
bool predict_welfare(auto_job& job, const model_choice& contest, const term_design<double>& design,
                     bool logistic) {
  const model_trial& chosen = contest.chosen();
  eb_request welfare;
  job.fill(welfare, welfare);
  job.chain.pass_on(welfare, {"indicators"});
  welfare.transform = scale_name(chosen.scale);
  welfare.robust = chosen.robust;
  if (chosen.unequal_variances) {
    welfare.alpha = formula_of("", design.only(contest.variance_terms).names());
    welfare.alpha_form = variance_form::log_linear;
  }
  result made = job.chain.carry_out(welfare, true);
  logit_request poor;
  job.fill(poor, poor);
  std::optional<result> rates;
  try {
    poor.merge = as_written(made.table);
    if (logistic) rates = job.chain.carry_out(poor, true);
  } catch (const fit_error& failure) {
    job.run.note("logistic-failed", message("The logistic model is not used: ", failure.what()));
  }
  job.chain.record(welfare, job.with_lines({{"fit", "eb.json"},
                                            {"out", rates ? "welfare.csv" : "estimates.csv"}}));
  tell_of_step(job.run, job.chain, made.findings, rates.has_value());
  if (rates) {
    job.chain.record(
        poor, job.with_lines(
                  {{"merge", "welfare.csv"}, {"fit", "logit.json"}, {"out", "estimates.csv"}}));
    tell_of_step(job.run, job.chain, rates->findings);
    append_fit(made.fit.value(), rates->fit.value(), "[logit]");
  }
  job.run.made.fit = std::move(made.fit);
  job.run.made.table = rates ? rates->table : made.table;
  job.run.made.estimates = std::move(rates ? rates->estimates : made.estimates);
  return rates.has_value();
}

void map_welfare(session& run, const auto_request& asked) {
  forbid({&asked.ratios, &asked.worse}, "with {line}");
  const bool wants_rate = std::ranges::count(chosen_indicators(asked.indicators, asked.line),
                                             "fgt0", &indicator::name) > 0;
  auto_job job{run, asked};
  const household_sample<double> sample = welfare_sample(job);
  const model_choice contest = kernels::fastest()->choose_model(
      sample, {{.seed = *asked.seed}, run.workers(), run.progress()});
  job.adopt(sample.design, sample.clustered);
  const bool logistic =
      predict_welfare(job, contest, sample.design, wants_rate && contest.prefers_logistic);

  std::vector<std::string> account{account_of_model(contest, asked.psu.given())};
  if (wants_rate) account.push_back(account_of_rate(contest, logistic));
  std::move(job).finish(std::move(account));
  run.made.fit.value().settings.emplace_back("chosen_model", model_name(contest.chosen()));
  run.made.fit.value().settings.emplace_back("poverty_rate", logistic ? "logit" : "eb");
  run.made.tables.emplace("candidates", candidates_table(contest, logistic));
}

void map_outcome(session& run, const auto_request& asked) {
  const std::string factor = factor_column(formula{*asked.formula, {}}.response());
  if (!factor.empty() || asked.indicators.text() != "rate")
    forbid({&asked.indicators}, "without {line}");
  if (factor.empty()) forbid({&asked.ratios}, "unless the response is a factor()");
  auto_job job{run, asked};
  const unit_rows& survey = job.pool().survey;
  const labels outcomes = outcome_categories(asked, survey);
  const term_choice<double> chosen =
      choose_category_terms(job.design(), outcomes, survey.key(*asked.area), job.psus());
  job.adopt(chosen.design, chosen.clustered);

  logit_request rates;
  job.fill(rates, rates);
  job.chain.pass_on(rates, {"ratios", "worse"});
  result made = job.chain.carry_out(rates, true);
  job.chain.record(rates, {{"fit", "logit.json"}, {"out", "estimates.csv"}});
  tell_of_step(job.run, job.chain, made.findings);
  run.made.fit = std::move(made.fit);
  run.made.table = std::move(made.table);
  run.made.estimates = std::move(made.estimates);
  std::move(job).finish(
      {factor.empty()
           ? "The model. The response is yes or no, so the model is logistic."
           : message("The model. The response has ", outcomes.groups(),
                     " categories. From the rarest on, each has a logistic model among those "
                     "who are in none of the rarer ones, so the shares add up to 1.")});
  run.made.fit.value().settings.emplace_back("chosen_model", "logistic");
}

}  // namespace

template <>
void perform(session& run, const auto_request& asked) {
  if (!asked.census.given()) return map_without_census(run, asked);
  forbid({&asked.covariates, &asked.raster, &asked.grid, &asked.coordinates, &asked.max_distance},
         "with {census}");
  forbid({&asked.people}, "with {census}. A table of cells is given as {covariates}");
  asked.line.given() ? map_welfare(run, asked) : map_outcome(run, asked);
}

}  // namespace smallarea::detail::steps
