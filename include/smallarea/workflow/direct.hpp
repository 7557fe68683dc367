#pragma once

#include <smallarea/survey/direct_options.hpp>
#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

enum class direct_form { direct, synthetic, composite };

struct direct_request final : request, indicator_settings, design_settings, run_settings {
  table_setting survey = detail::declared::survey();
  text_setting y{{"y", "COL", "The variable, such as welfare", option_role::column, true}};
  text_setting area = detail::declared::area();
  text_setting denominator{{"denominator", "COL",
                            "The variable below the line of the indicator 'ratio'",
                            option_role::column}};
  choice_setting<direct_interval> interval{
      {"interval", "NAME", "The kind of interval; wilson is for rates, and gives the rest t"},
      {direct_interval::wilson, direct_interval::t, direct_interval::normal}};
  flag_setting deff{{"deff", "", "Add a column of design effects"}};
  choice_setting<direct_form> estimator{{"estimator", "NAME", "The estimator"},
                                        {{"direct", direct_form::direct},
                                         {"synthetic", direct_form::synthetic},
                                         {"composite", direct_form::composite}}};
  text_setting poststrata{
      {"poststrata", "COL", "The post-strata of the synthetic estimator", option_role::key}};
  table_setting known_populations{
      {"known_populations", "FILE",
       "Known populations: a row for each area, or area and post-stratum",
       option_role::side_table}};
  text_setting population{
      {"population", "COL", "The column of counts in the known populations", option_role::column}};
  number_setting delta{
      {"delta", "X", "The composite trusts a direct estimate fully at this coverage"},
      number_rule::positive,
      1};
  flag_setting wide = detail::declared::wide();

  [[nodiscard]] command_facts command() const override {
    return {"direct", "Design-based estimates by area, from a survey alone"};
  }

 private:
  option_list own_options() override {
    return listed(
        {{&survey, &y, &area},
         indicator_settings::listing(),
         {&denominator},
         design_settings::listing(),
         {&interval, &deff, &estimator, &poststrata, &known_populations, &population, &delta},
         run_settings::listing(),
         {&wide}});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/survey/direct.hpp>
#include <smallarea/survey/synthetic.hpp>
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/survey_inputs.hpp>

namespace smallarea::detail::steps {

inline designed_survey read_direct_survey(session& run, const direct_request& asked) {
  std::vector<std::string> used =
      named({*asked.y, *asked.area, *asked.size, *asked.denominator, *asked.poststrata});
  append(used, line_columns(asked.line));
  append(used, further_levels(asked.levels, *asked.area));
  const frame rows = run.tables().read(asked.survey);
  reject_total_row(rows, *asked.area, *asked.y);
  return design_survey(run, rows, asked, *asked.size, used, *asked.drop_missing);
}

inline direct_options<double> chosen_direct_options(session& run, const direct_request& asked,
                                                    const designed_survey& survey,
                                                    const frame& keys) {
  direct_options<double> options{.indicators = chosen_indicators(asked.indicators, asked.line),
                                 .line = line_in(survey.rows, single_line(asked.line)),
                                 .level = *asked.area,
                                 .overall = has_overall(asked.levels),
                                 .subset = survey.subset,
                                 .design_effects = *asked.deff,
                                 .executor = run.workers(),
                                 .interval = *asked.interval};
  if (asked.size.given()) options.size = survey.numbers(*asked.size, number_rule::non_negative, 0);
  if (asked.denominator.given())
    options.denominator = survey.numbers(*asked.denominator, number_rule::finite, 0);
  for (const std::string& name : further_levels(asked.levels, *asked.area))
    options.levels.push_back({name, checked_labels(keys, name, run.tell)});
  return options;
}

/// They are spelt as the survey's `keys` are.
inline population_counts<double> read_population_counts(session& run, const direct_request& asked,
                                                        const frame& keys) {
  if (!asked.known_populations.given() || !asked.population.given())
    reject(
        "known populations need both {known_populations = FILE} and {population = COL}, its column "
        "of counts");
  frame sizes = run.tables().read(asked.known_populations);
  const vector<double> counts = sizes.numbers(*asked.population, number_rule::non_negative);
  for (const std::string& key : named({*asked.area, *asked.poststrata}))
    sizes = respelt(sizes, key, key_matcher{keys_of(keys, key)}, run.tell);
  if (!asked.poststrata.given()) return {unique_labels(sizes, *asked.area, run.tell), counts};
  return {checked_labels(sizes, *asked.area, run.tell), counts, sizes.labels(*asked.poststrata)};
}

/// An estimate that divides by a known population is out by whatever factor the weights are.
inline void check_population_scale(session& run, const designed_survey& survey, const labels& areas,
                                   const per_row<double>& size,
                                   const population_counts<double>& known) {
  double estimated = 0;
  for (index_t row = 0; row < areas.size(); ++row)
    estimated += survey.subset[row] ? survey.design.weights()[row] * size[row] : 0;
  double sampled = 0;
  for (index_t row = 0; row < known.areas.size(); ++row)
    sampled += areas.find(known.areas[row]) ? known.counts[row] : 0;
  if (sampled == 0 || (estimated > 0.75 * sampled && 0.75 * estimated < known.counts.sum())) return;
  run.tell({"weights-off-scale",
            message("the weights add up to ", format_number(estimated / sampled, 3),
                    " times the known populations, so the estimates are out by about that factor. "
                    "Both must count people ({size}) or both "
                    "households, and the weights must not be normalised. Otherwise leave "
                    "{known_populations} out"),
            {{"ratio", estimated / sampled}}});
}

/// A total is only as large as the weights make it.
inline void check_total_scale(session& run, const direct_request& asked,
                              const survey_design<double>& design,
                              const std::vector<indicator>& indicators) {
  if (!asked.weight.given() ||
      std::ranges::count(indicators, indicator::family::total, &indicator::kind) == 0 ||
      design.weights().minCoeff() >= 1 || design.weights().mean() > 1.1)
    return;
  run.tell({"weights-off-scale",
            message("the weights average ", format_number(design.weights().mean(), 3),
                    ", so they are normalised, and the totals are not the population's. Give "
                    "{weight} weights that add up to it"),
            {{"mean_weight", design.weights().mean()}}});
}

inline void check_rates(session& run, const smallarea::estimates<double>& results) {
  label_index outside;
  for (const estimate<double>& row : results.rows) {
    if (row.indicator == "fgt0" && (row.value < 0 || row.value > 1 + 1e-9)) outside.add(row.area);
  }
  if (outside.size() == 0) return;
  run.tell({"rate-outside-range",
            "dividing by {known_populations} puts these areas' poverty rates above 1: " +
                join_quoted(outside.names()),
            {{"count", outside.size()}}});
}

inline void run_direct(session& run, const direct_request& asked) {
  const designed_survey survey = read_direct_survey(run, asked);
  const survey_design<double>& design = survey.design;
  const frame keys = survey.filled();
  direct_options<double> options = chosen_direct_options(run, asked, survey, keys);
  const vector<double> y = survey.numbers(*asked.y, number_rule::finite, 0);
  const labels areas = checked_labels(keys, *asked.area, run.tell);
  check_nesting(*asked.area, areas, options.levels, run.tell);
  check_total_scale(run, asked, design, options.indicators);
  const std::optional<ready_replicates> replicates =
      chosen_replicates(run, asked, survey, *asked.seed);
  const bool poisson = *asked.variance_method == design_variance::poisson;
  run.report({.model = "Direct estimates",
              .method = std::string{to_string(chosen_variance(asked))},
              .diagnostics = {{"rows", design.rows()},
                              {"strata", design.strata()},
                              {"psus", design.psus()},
                              {"degrees_of_freedom", design.degrees_of_freedom()},
                              {"replicates", replicates ? replicates->weights.count() : 0}}});

  const bool composite = *asked.estimator == direct_form::composite;
  if (!composite) forbid({&asked.delta}, "except by {estimator = composite}");
  if (*asked.estimator != direct_form::direct) {
    if (replicates || poisson || !asked.poststrata.given())
      reject(as_given(asked.estimator), " needs {poststrata}, and the default {variance_method}");
    forbid({&asked.levels, &asked.deff, &asked.interval}, "by " + as_given(asked.estimator));
    const population_counts<double> known = read_population_counts(run, asked, keys);
    if (composite) check_population_scale(run, survey, areas, options.size, known);
    return run.publish(synthetic(design, y, areas,
                                 {checked_labels(keys, *asked.poststrata, run.tell), known,
                                  composite ? *asked.delta : 0},
                                 options),
                       *asked.wide);
  }
  forbid({&asked.poststrata}, "without {estimator = synthetic} or composite");
  if (asked.known_populations.given() || asked.population.given()) {
    options.population = read_population_counts(run, asked, keys);
    check_population_scale(run, survey, areas, options.size, options.population);
  }
  run.publish(replicates ? direct(design, y, areas, options, *replicates)
              : poisson  ? direct(design, y, areas, options, poisson_linearisation{})
                         : direct(design, y, areas, options),
              *asked.wide);
  if (asked.known_populations.given()) check_rates(run, run.made.estimates);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::direct_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_direct(run, *this);
}
#endif
