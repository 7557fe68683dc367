#include <smallarea/workflow/multilevel.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/nested_inputs.hpp>
#include <src/workflow/unit/response_rules.hpp>

namespace smallarea::detail::steps {

template <>
void perform(session& run, const multilevel_request& asked) {
  require_plain_response(*asked.formula);
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed);
  const prediction_options<double> what{
      .indicators = chosen_indicators(asked.indicators, asked.line),
      .overall = has_overall(asked.levels),
      .textbook = *asked.textbook};
  const std::vector<std::string> levels = further_levels(asked.levels, *asked.area);
  unit_columns names = columns_of(asked, *asked.weight);
  names.size = *asked.size;
  names.others = {*asked.psu, *asked.group};
  append(names.others, levels);
  append(names.others, line_columns(asked.line));
  describe_response(names, asked, asked.line, asked.textbook);
  frame table = run.tables().read(asked.survey);
  recognise_rates(run, table, names);
  const unit_survey survey{{run, std::move(table), names}};
  const frame& rows = survey.rows;
  transformation<double> scale = names.scale;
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
      reported(run, kernels::sample_three_levels(target, asked.kernel.optional(),
                                                 chosen_chains(run, asked, *asked.seed)));
  drawn_estimates<double> results =
      kernels::fastest()->multilevel(sampled, households, what, summaries);
  if (*asked.textbook && !*asked.unsampled_psus) {
    run.tell({"sampled-psus-only",
              "the estimates and their intervals describe each area's sampled PSUs, and cover the "
              "whole area too seldom. Unless every PSU was sampled, use {unsampled_psus}"});
  }
  check_fit(run, survey, describe(sampled, households), results,
            {.line = households.line,
             .indicators = what.indicators,
             .levels = households.levels,
             .seed = *asked.seed,
             .executor = run.workers()});
  describe_rates(run, survey, results);
  publish(run, std::move(results), {*asked.wide, *asked.draws, *asked.constrained});
}

}  // namespace smallarea::detail::steps
