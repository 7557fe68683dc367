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
  flag_setting constrained = detail::declared::constrained();

  [[nodiscard]] command_facts command() const override {
    return {"multilevel", "Poverty by area from a survey alone, by a three-level Bayesian model"};
  }

 private:
  option_list own_options() override {
    return unit_request::listing(listed({{&psu, &group, &weight},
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
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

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
                                            .level = *asked.area};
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
  publish(run,
          hierarchical_bayes(
              sample_and_report(run, target, asked.kernel, chosen_chains(run, asked, *asked.seed)),
              households, what, summaries),
          {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::multilevel_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_multilevel(run, *this);
}
#endif
