#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct multilevel_request final : unit_request,
                                  indicator_settings,
                                  transform_settings,
                                  chain_settings {
  multilevel_request() { weight.required = true; }

  text_setting psu{{"psu", "COL", "The primary sampling units", option_role::key, true}};
  text_setting group{
      {"group", "COL", "Such as urban and rural: each has its own coefficients", option_role::key}};
  text_setting weight = detail::declared::weight();
  choice_setting<sampler> kernel = detail::declared::sampling_kernel(false);
  flag_setting unsampled_psus = detail::declared::unsampled_psus();
  flag_setting constrained = detail::declared::constrained();

  [[nodiscard]] command_facts command() const override {
    return {"multilevel", "Poverty by area from a survey alone, by a three-level Bayesian model"};
  }

 private:
  option_list own_options() override {
    return unit_request::listing(listed({{&psu, &group, &weight, &unsampled_psus},
                                         indicator_settings::listing(),
                                         transform_settings::listing(),
                                         {&kernel},
                                         chain_settings::listing(),
                                         {&constrained}}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/hb_three_level.hpp>
#include <smallarea/workflow/detail/assessment.hpp>
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

/// At the posterior means.
inline survey_law three_level_law(const posterior<three_level_target<double>>& sampled) {
  const three_level_data<double>& data = access::data(sampled.target);
  const matrix<double> means = sampled.draws.values.colwise().mean();
  const vector<double> centre =
      (data.columns.leftCols(data.shift.size()) * standardised_draws(data, means).transpose())
          .array() +
      data.response_mean;
  std::vector<int> cells(centre.size());
  for (index_t row = 0; row < centre.size(); ++row)
    cells[row] = data.statistics.area_of[data.psus.codes()[row]];
  return {all_rows(centre.size()),
          data.scale,
          centre,
          vector<double>::Constant(centre.size(), sqrt(means(0, 2))),
          cells,
          data.psus,
          means(0, 0),
          means(0, 1)};
}

inline void run_multilevel(session& run, const multilevel_request& asked) {
  require_plain_response(*asked.formula);
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed, *asked.constrained);
  const prediction_options<double> what{
      .indicators = chosen_indicators(asked.indicators, asked.line),
      .overall = has_overall(asked.levels)};
  const std::vector<std::string> levels = further_levels(asked.levels, *asked.area);
  unit_columns names = columns_of(asked, *asked.weight);
  names.size = *asked.size;
  names.others = {*asked.psu, *asked.group};
  append(names.others, levels);
  append(names.others, line_columns(asked.line));
  const unit_survey survey{{run, asked.survey, names}};
  const frame& rows = survey.rows;
  transformation<double> scale = chosen_transformation(asked);
  if (scale.needs_fit()) scale = nested_model(survey, scale).transformation();

  const labels areas = survey.key(*asked.area);
  three_level_households<double> households{.weight = rows.numbers(*asked.weight),
                                            .level = *asked.area,
                                            .unsampled_psus = *asked.unsampled_psus};
  if (asked.size.given()) households.size = rows.numbers(*asked.size);
  households.line = line_in(rows, single_line(asked.line));
  for (const std::string& name : levels)
    households.levels.push_back({name, checked_labels(rows, name, run.tell)});
  check_nesting(*asked.area, areas, households.levels, run.tell);
  require_room_for_draws(asked, areas.groups() * std::ssize(what.indicators));
  const three_level_target<double> target{
      survey.welfare(scale),
      survey.columns.covariates(rows),
      areas,
      checked_labels(rows, *asked.psu, run.tell),
      {scale, survey.columns.names(),
       asked.group.given() ? checked_labels(rows, *asked.group, run.tell) : labels{}}};
  const posterior<three_level_target<double>> sampled =
      sample_and_report(run, target, asked.kernel, chosen_chains(run, asked, *asked.seed));
  drawn_estimates<double> results = hierarchical_bayes(sampled, households, what, summaries);
  if (!*asked.unsampled_psus) {
    run.tell({"sampled-psus-only",
              "the estimates and their intervals describe each area's sampled PSUs, and cover the "
              "whole area too seldom. Unless every PSU was sampled, use {unsampled_psus}"});
  }
  const reported asked_for{
      what.indicators,
      {expand_rows(households.line, "multilevel", "line", rows.rows(), number_rule::positive)},
      households.levels};
  assessment{run, survey, {three_level_law(sampled)}, asked_for, *asked.seed}.apply(results);
  publish(run, std::move(results), {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::multilevel_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_multilevel(run, *this);
}
#endif
