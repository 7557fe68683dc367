#include <smallarea/survey/direct_shares.hpp>
#include <smallarea/workflow/direct.hpp>
#include <src/workflow/survey/survey_inputs.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>
#include <src/workflow/tables/periods.hpp>

namespace smallarea::detail::steps {
namespace {

designed_survey read_direct_survey(session& run, const direct_request& asked,
                                   const std::string& variable) {
  std::vector<std::string> used = named(
      {variable, *asked.area, *asked.size, *asked.denominator, *asked.poststrata, *asked.time});
  append(used, line_columns(asked.line));
  append(used, further_levels(asked.levels, *asked.area));
  const frame rows = run.tables().read_whole(asked.survey);
  reject_total_row(rows, *asked.area, *asked.y);
  return design_survey(run, rows, asked, *asked.size, used, *asked.drop_missing);
}

/// Beside the usual indicators there is "rate", the mean of a 0/1 variable.
std::vector<indicator> direct_indicators(const direct_request& asked) {
  const auto rate = std::ranges::find(*asked.indicators, "rate");
  if (rate == asked.indicators->end()) return chosen_indicators(asked.indicators, asked.line);
  list_setting others = asked.indicators;
  others = labels_missing(*asked.indicators, std::array{*rate});
  std::vector<indicator> all =
      others->empty() ? std::vector<indicator>{} : chosen_indicators(others, asked.line);
  all.insert(all.begin() + (rate - asked.indicators->begin()), mean_called("rate"));
  return all;
}

direct_options<double> chosen_direct_options(session& run, const direct_request& asked,
                                             const designed_survey& survey, const frame& keys) {
  direct_options<double> options{.line = line_in(keys, single_line(asked.line)),
                                 .level = *asked.area,
                                 .overall = has_overall(asked.levels),
                                 .subset = survey.subset,
                                 .design_effects = *asked.deff,
                                 .executor = run.workers(),
                                 .interval = *asked.interval,
                                 .textbook = *asked.textbook,
                                 .covariances = *asked.covariances};
  if (asked.time.given())
    options.periods = checked_labels(keys, *asked.time, run.tell)
                          .in_order(order_periods(keys, *asked.time).names);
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

/// Names the indicators after the variable, unless that is welfare.
void add_titles(estimates<double>& results, const direct_request& asked,
                const std::vector<indicator>& indicators) {
  const std::string variable = title_of(*asked.y);
  for (const indicator& which : indicators) {
    const std::string& name = which.name();
    indicator_facts facts = results.facts(name);
    const bool share = facts.range == indicator_range::share && !which.needs_line();
    if (name == "rate" && !share)
      reject("the indicator 'rate' needs a variable that is 0 or 1, and ", in_quotes(*asked.y),
             " is not. Ask for its mean, or compare it, as in {y = I(status == 2)}");
    if (which.kind() == indicator::family::ratio) {
      facts.title = message(variable, share ? " among " : " per ", title_of(*asked.denominator));
    } else if (share) {
      facts.title = variable;
    } else if (!asked.line.given() && loose_name(variable) != "welfare" &&
               (name == "mean" || name == "total" || name == "median")) {
      facts.title = message(name == "mean"    ? "Mean "
                            : name == "total" ? "Total "
                                              : "Median ",
                            variable);
    }
    if (!facts.title.empty()) results.described[name] = facts;
  }
}

/// Covariances between periods come from the PSUs that they share.
void check_panel(session& run, const survey_design<double>& design,
                 const direct_options<double>& options) {
  std::map<int, int> period_of;
  for (index_t row = 0; row < options.periods.size(); ++row) {
    const int period = options.periods.codes()[row];
    if (options.subset[row] &&
        period_of.try_emplace(access::data(design).addresses[row].psu, period).first->second !=
            period)
      return;
  }
  run.tell({"periods-independent",
            "no PSU is in two periods, so the covariances between periods are 0. If the survey is "
            "a panel, give "
            "{psu} and {strata} labels that stay the same from one period to the next"});
}

}  // namespace

template <>
void perform(session& run, const direct_request& asked) {
  const std::string factor = factor_column(*asked.y);
  const designed_survey survey = read_direct_survey(run, asked, factor.empty() ? *asked.y : factor);
  const survey_design<double>& design = survey.design;
  const frame keys = survey.filled();
  direct_options<double> options = chosen_direct_options(run, asked, survey, keys);
  if (asked.line.given()) forbid({&asked.worse}, "with {line}");
  if (factor.empty()) {
    forbid({&asked.ratios}, "unless {y} is a factor()");
    options.indicators = direct_indicators(asked);
    if (!asked.time.given() && options.indicators.size() == 1)
      forbid({&asked.covariances}, "with one indicator and no {time}");
  } else {
    forbid({&asked.line, &asked.indicators, &asked.denominator, &asked.estimator,
            &asked.known_populations, &asked.population},
           "for the shares of a factor");
  }
  if (factor.empty() && std::isnan(keys.at(*asked.y).number(0)) &&
      cell_census{keys.at(*asked.y)}.number_like == 0)
    reject(keys.name(), ", column ", in_quotes(*asked.y),
           " has text. For the share of each of its values, give {y = factor(",
           formula_name(*asked.y), ")}");
  const vector<double> y =
      factor.empty() ? survey.numbers(*asked.y, number_rule::finite, 0) : vector<double>{};
  const labels areas = checked_labels(keys, *asked.area, run.tell);
  check_nesting(*asked.area, areas, options.levels, run.tell);
  check_total_scale(run, asked, design, options.indicators);
  if (asked.time.given() && *asked.covariances &&
      chosen_variance(asked) != design_variance::supplied)
    check_panel(run, design, options);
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
  const auto finish = [&](estimates<double> results) {
    add_titles(results, asked, options.indicators);
    state_worse(results, asked);
    run.publish(results, *asked.wide);
  };

  const bool composite = *asked.estimator == direct_form::composite;
  if (!composite) forbid({&asked.delta}, "except by {estimator = composite}");
  if (*asked.estimator != direct_form::direct) {
    if (replicates || poisson || !asked.poststrata.given())
      reject(as_given(asked.estimator), " needs {poststrata}, and the default {variance_method}");
    forbid({&asked.levels, &asked.deff, &asked.interval, &asked.time, &asked.covariances},
           "by " + as_given(asked.estimator));
    const population_counts<double> known = read_population_counts(run, asked, keys);
    if (composite) check_population_scale(run, survey, areas, options.size, known);
    return finish(synthetic(
        design, y, areas,
        {checked_labels(keys, *asked.poststrata, run.tell), known, composite ? *asked.delta : 0},
        options));
  }

  forbid({&asked.poststrata}, "without {estimator = synthetic} or composite");
  if (asked.known_populations.given() || asked.population.given()) {
    forbid({&asked.time}, "by {known_populations}, which are those of one period");
    options.population = read_population_counts(run, asked, keys);
    check_population_scale(run, survey, areas, options.size, options.population);
  }
  const auto estimate_by = [&](const variance_method<double> auto& method) {
    if (factor.empty()) return direct(design, y, areas, options, method);
    const labels categories = categories_in(keys, factor, run.tell);
    return direct_shares(design, categories, areas,
                         chosen_categories(asked, keys, factor, categories), options, method);
  };
  const direct_estimates<double> results = replicates ? estimate_by(*replicates)
                                           : poisson  ? estimate_by(poisson_linearisation{})
                                                      : estimate_by(linearisation{});
  if (*asked.covariances) run.made.tables.emplace("covariances", to_frame(results.covariances));
  finish(results);
  if (asked.known_populations.given()) check_rates(run, run.made.estimates);
}

}  // namespace smallarea::detail::steps
