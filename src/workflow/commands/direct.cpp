#include <smallarea/workflow/direct.hpp>
#include <src/workflow/survey/survey_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

designed_survey read_direct_survey(session& run, const direct_request& asked) {
  std::vector<std::string> used =
      named({*asked.y, *asked.area, *asked.size, *asked.denominator, *asked.poststrata});
  append(used, line_columns(asked.line));
  append(used, further_levels(asked.levels, *asked.area));
  const frame rows = run.tables().read(asked.survey);
  reject_total_row(rows, *asked.area, *asked.y);
  return design_survey(run, rows, asked, *asked.size, used, *asked.drop_missing);
}

direct_options<double> chosen_direct_options(session& run, const direct_request& asked,
                                             const designed_survey& survey, const frame& keys) {
  direct_options<double> options{.indicators = chosen_indicators(asked.indicators, asked.line),
                                 .line = line_in(survey.rows, single_line(asked.line)),
                                 .level = *asked.area,
                                 .overall = has_overall(asked.levels),
                                 .subset = survey.subset,
                                 .design_effects = *asked.deff,
                                 .executor = run.workers(),
                                 .interval = *asked.interval,
                                 .textbook = *asked.textbook};
  if (asked.size.given()) options.size = survey.numbers(*asked.size, number_rule::non_negative, 0);
  if (asked.denominator.given())
    options.denominator = survey.numbers(*asked.denominator, number_rule::finite, 0);
  for (const std::string& name : further_levels(asked.levels, *asked.area))
    options.levels.push_back({name, checked_labels(keys, name, run.tell)});
  return options;
}

/// They are spelt as the survey's `keys` are.
population_counts<double> read_population_counts(session& run, const direct_request& asked,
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
void check_population_scale(session& run, const designed_survey& survey, const labels& areas,
                            const per_row<double>& size, const population_counts<double>& known) {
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
void check_total_scale(session& run, const direct_request& asked,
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

void check_rates(session& run, const estimates<double>& results) {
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

}  // namespace

template <>
void perform(session& run, const direct_request& asked) {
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
