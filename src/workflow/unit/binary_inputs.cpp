#include <smallarea/core/detail/usual_range.hpp>
#include <src/workflow/unit/binary_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// The first row that has each of a column's values; nothing if it has more than a few.
std::vector<index_t> few_values(const column& cells) {
  label_index seen;
  std::vector<index_t> firsts;
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row) {
    if (seen.add(cells.label(row, buffer)) == std::ssize(firsts)) firsts.push_back(row);
    if (firsts.size() > 8) return {};
  }
  std::ranges::sort(firsts, natural_less, [&](index_t row) { return cells.code(row); });
  return firsts;
}

/// A value as a message gives it, with its label if it has one.
std::string value_at(const column& cells, index_t row) {
  if (std::isnan(cells.number(row))) return in_quotes(cells.label(row));
  return cells.code(row) == cells.label(row)
             ? cells.code(row)
             : message(cells.code(row), " (", in_quotes(cells.label(row)), ')');
}

/// Says which of a column's few values a comparison counts as the outcome. It warns if one of them
/// is probably no answer, or the same answer as another.
void check_comparison(const frame& rows, const formula& model, const vector<double>& outcome,
                      const teller& tell) {
  const std::vector<std::string> names = model.response_columns();
  if (names.size() != 1) return;
  const column& cells = rows.at(names[0]);
  for (index_t row = 0; row < cells.size() && cells.labels(); ++row) {
    if (cells.labels()->is_no_answer(cells.number(row)))
      std::ignore = rows.numbers(names[0]);  // It names the code.
  }
  const std::vector<index_t> firsts = few_values(cells);
  if (firsts.empty()) return;
  std::array<std::vector<std::string>, 2> sides;
  std::map<std::string, double> answers;
  std::string advice;
  const bool has_seven =
      std::ranges::any_of(firsts, [&](index_t row) { return cells.number(row) == 7; });
  for (const index_t row : firsts) {
    sides[outcome[row] == 0 ? 0 : 1].push_back(value_at(cells, row));
    const double number = cells.number(row);
    if (firsts.size() > 2 && looks_like_no_answer(number) &&
        !(has_seven && number > 0 && number < 10))
      advice = message(". If ", cells.code(row), " stands for no answer, list it in {missing}");
    if (answers.try_emplace(lower_case(cells.label(row)), outcome[row]).first->second !=
        outcome[row])
      advice = ". Spell each answer in one way";
    if (const double label = parse_number(cells.label(row)).value_or(number);
        label != number && cells.has_codes() && !access::data(model).response->program[0].text)
      advice = ". A bare number means the code; put it in double quotes to mean the label";
  }
  tell({"outcome-coding",
        message(model.response(), " is 1 where ", in_quotes(names[0]), " is ",
                sides[1].empty() ? "nothing" : join(sides[1]), ", and 0 where it is ",
                sides[0].empty() ? "nothing" : join(sides[0]), advice),
        {},
        {rows.name(), 0, names[0]},
        advice.empty() ? severity::note : severity::warning});
}

/// Only the side of the line matters to the model, so no residual could show such a code.
void check_welfare_codes(const unit_survey& survey, const vector<double>& welfare) {
  for (const double end : {welfare.minCoeff(), welfare.maxCoeff()}) {
    const index_t count = (welfare.array() == end).count();
    if (!looks_like_no_answer(end) || (end > 0 && end < 900) || count < 3 ||
        500 * count < welfare.size())
      continue;
    survey.tell({"outcome-coding",
                 message(in_quotes(survey.model.response()), " is ", number_label(end), " in ",
                         counted(count, "row"), " of ", survey.rows.name(), ", which count as ",
                         end < 0 ? "poor" : "not poor",
                         ". If that stands for no answer, list it in {missing}"),
                 {{"value", end}, {"rows", count}},
                 {survey.rows.name(), 0, survey.model.response()}});
  }
}

/// A column's name or an expression, as the left side of a formula.
formula as_left_side(const std::string& item) {
  return (is_call(item) || item.starts_with('`') ? item : formula_name(item)) + " ~ 1";
}

}  // namespace

vector<double> checked_outcome(const unit_rows& survey, const formula& model,
                               const vector<double>& trials) {
  const frame& rows = survey.rows;
  const parsed_formula& parsed = access::data(model);
  const formula_variable& variable = parsed.response.value();
  const bool is_column = variable.plain || variable.factor;
  const std::string name = is_column ? model.response_columns()[0] : variable.name;
  vector<double> values(rows.rows());
  if (is_column) {
    copy_numbers(rows.at(name), values.data(), 1);
  } else {
    values = evaluate_variable(variable, parsed.columns, rows);
  }
  for (index_t row = 0; row < values.size(); ++row) {
    const double most = trials.size() > 0 ? trials[row] : 1;
    if (values[row] >= 0 && values[row] <= most && values[row] == floor(values[row])) continue;
    std::vector<std::string> answers;
    for (const index_t first : is_column ? few_values(rows.at(name)) : std::vector<index_t>{})
      answers.push_back(value_at(rows.at(name), first));
    const std::string advice =
        trials.size() > 0 ? message("a whole number from 0 to its trials, ", most)
        : answers.empty()
            ? "0 or 1. If it is welfare, give {line}; if it is a count, give {trials}"
            : message("0 or 1. Its values are ", join(answers), ". Say which counts, as I(",
                      formula_name(name), std::isnan(values[row]) ? " == \"TEXT\")" : " == NUMBER)",
                      ", or ask for the share of each, as factor(", formula_name(name),
                      "). List any codes for no answer in {missing}");
    throw input_error{finding{
        "response-not-binary",
        message(rows.name(), ", ", rows.line_noun(), ' ', rows.line(row), ": ", in_quotes(name),
                " is ", is_column ? value_at(rows.at(name), row) : number_label(values[row]),
                "; expected ", advice),
        {},
        {rows.name(), rows.line(row), name}}};
  }
  if (!is_column && trials.size() == 0) check_comparison(rows, model, values, survey.tell);
  return values;
}

std::vector<std::string> deprivation_columns(const deprivation_settings& asked,
                                             const std::string& model, const lines_setting& line,
                                             const list_setting& indicators) {
  if (trim(model).starts_with("cbind("))
    reject(
        "for counts, put the households with the outcome on the left of {formula}, and give all of "
        "them as {trials}");
  const formula parsed{model, {}};
  const bool has_left = !parsed.response().empty();
  if (!asked.deprivations.given()) {
    forbid({&asked.deprivation_weights, &asked.cutoff}, "without {deprivations}");
    if (!has_left)
      reject("{formula} needs the outcome on its left side, or else give {deprivations}");
    return {};
  }
  forbid({&indicators}, "with {deprivations}");
  forbid({&line}, "with {deprivations}, among which I(welfare < line) may be listed");
  if (has_left)
    reject(
        "with {deprivations}, {formula} has no left side, as in '~ a + b'; list that outcome with "
        "the others");
  std::vector<std::string> columns;
  for (const std::string& item : *asked.deprivations) {
    const std::vector<std::string> own = as_left_side(item).response_columns();
    if (!own.empty() && labels_missing(own, parsed.covariate_columns()).empty())
      reject("the deprivation ", in_quotes(item), " follows from the covariates; leave ",
             join_quoted(own), " out of {formula}");
    append(columns, own);
  }
  return columns;
}

alkire_foster rule_of(const deprivation_settings& asked) {
  return {*asked.deprivations, *asked.deprivation_weights, *asked.cutoff};
}

matrix<double> checked_deprivations(const unit_rows& survey, const deprivation_settings& asked) {
  matrix<double> outcomes(survey.rows.rows(), std::ssize(*asked.deprivations));
  for (index_t k = 0; k < outcomes.cols(); ++k)
    outcomes.col(k) = checked_outcome(survey, as_left_side((*asked.deprivations)[k]));
  const auto headcount = [&](alkire_foster rule, double lowered) {
    if (rule.cutoff > lowered) rule.cutoff -= lowered;
    const outcome_counting counting{rule};
    return counting.terms_of(outcomes).col(counting.headcount()).mean();
  };
  const double poor = headcount(rule_of(asked), 0);
  if (const double nearly = headcount(rule_of(asked), 0.009) - poor; nearly > 0.03)
    survey.tell(
        {"scores-near-cutoff",
         message(
             format_number(100 * nearly, 2),
             "% of the survey's households miss the cut-off by less than 0.01, and are not poor. "
             "If that comes of rounding, give {cutoff} and {deprivation_weights} more digits"),
         {{"share", nearly}}});
  return outcomes;
}

vector<double> checked_trials(const unit_survey& survey) {
  const std::string& name = survey.names.trials;
  if (name.empty()) return {};
  vector<double> trials = survey.rows.numbers(name, number_rule::positive);
  for (index_t row = 0; row < trials.size(); ++row) {
    if (trials[row] != floor(trials[row]) || trials[row] > 1e10)
      place_of(survey.rows, row, name)
          .reject("found ", trials[row],
                  "; expected a whole number of households. If these are weights, give {weight}");
  }
  return trials;
}

vector<double> poor_households(const unit_survey& survey, const lines_setting& lines) {
  const vector<double> welfare = survey.columns.response(survey.rows);
  if ((welfare.array() == 0 || welfare.array() == 1).all())
    reject(in_quotes(survey.model.response()), " is 0 or 1 in every row of ", survey.rows.name(),
           ", so it is an outcome already; leave out {line}");
  const vector<double> line = expand_rows(line_in(survey.rows, single_line(lines)), "logit", "line",
                                          welfare.size(), number_rule::positive);
  vector<double> poor = (welfare.array() < line.array()).cast<double>();
  if (poor.minCoeff() == poor.maxCoeff())
    reject_as("outcome-constant", poor[0] == 0 ? "no" : "every", " household of ",
              survey.rows.name(), " is below ", as_given(lines), ": ",
              in_quotes(survey.model.response()), " runs from ", welfare.minCoeff(), " to ",
              welfare.maxCoeff(), ". Check that both are in the same units");
  check_welfare_codes(survey, welfare);
  return poor;
}

namespace {

std::string single_indicator(const binary_request& asked) {
  return asked.line.given() ? "fgt0" : "rate";
}

}  // namespace

unit_columns binary_columns(const binary_request& asked) {
  unit_columns names = columns_of(asked, *asked.weight, {}, *asked.cluster);
  names.binary = true;
  names.trials = *asked.trials;
  if (!asked.weight.given()) forbid({&asked.weight_scale}, "without {weight}");
  names.others = deprivation_columns(asked, names.formula, asked.line, asked.indicators);
  if (asked.line.given() || asked.deprivations.given())
    forbid({&asked.worse}, "by measures of poverty");
  if (!factor_column(formula{names.formula, {}}.response()).empty()) {
    forbid({&asked.line, &asked.indicators, &asked.calibrate, &asked.pseudo_census},
           "for the shares of a factor");
    return names;
  }
  forbid({&asked.ratios}, "unless the response is a factor()");
  if (asked.deprivations.given()) {
    forbid({&asked.trials}, "with {deprivations}");
    return names;
  }
  if (asked.indicators.given() && asked.indicators.text() != single_indicator(asked))
    reject("this model gives ", asked.line.given() ? "only fgt0" : "rate, or with {line} fgt0",
           "; leave out {indicators}, and use eb for the others");
  if (!asked.line.given()) return names;
  forbid({&asked.trials}, "with {line}");
  require_plain_response(names.formula, "");
  single_line(asked.line);
  names.others = line_columns(asked.line);
  return names;
}

std::vector<logistic_mixed<double>> binary_models(const unit_survey& survey,
                                                  const binary_request& asked) {
  const frame& rows = survey.rows;
  const vector<double> trials = checked_trials(survey);
  logistic_options<double> options{.names = survey.columns.names(),
                                   .scaling = *asked.weight_scale,
                                   .indicator = single_indicator(asked),
                                   .title = title_of(survey.model.response())};
  if (!survey.names.weight.empty()) options.weight = rows.numbers(survey.names.weight);
  if (asked.trials.given()) options.trials = trials;
  if (asked.cluster.given()) options.clusters = survey.key(*asked.cluster);
  const matrix<double> covariates = survey.columns.covariates(rows);
  if (const std::string factor = factor_column(survey.model.response()); !factor.empty()) {
    const labels categories = categories_in(rows, factor, survey.tell);
    return category_models(categories, covariates, survey.key(*asked.area),
                           chosen_categories(asked, rows, factor, categories), options);
  }
  if (!asked.deprivations.given()) {
    return {{asked.line.given() ? poor_households(survey, asked.line)
                                : checked_outcome(survey, survey.model, trials),
             covariates, survey.key(*asked.area), options}};
  }
  return deprivation_models(checked_deprivations(survey, asked), covariates,
                            survey.key(*asked.area), rule_of(asked), options);
}

std::vector<std::string> outcome_tags(const logistic_mixed<double>& model) {
  std::vector<std::string> tags;
  for (const std::string& name : access::data(model).survey->counting.names)
    tags.push_back('@' + name);
  return tags.empty() ? std::vector<std::string>(1) : tags;
}

fit_summary merged(std::vector<fit_summary> parts, const std::vector<std::string>& tags,
                   const vector<double>& loadings, const binary_request& asked) {
  if (tags[0].empty()) return std::move(parts[0]);
  fit_summary all{parts[0].model + 's', parts[0].method, parts[0].settings};
  if (asked.deprivations.given())
    all.settings.emplace_back("cutoff", format_number(*asked.cutoff, 4));
  if (asked.deprivation_weights.given())
    all.settings.emplace_back("deprivation_weights", asked.deprivation_weights.text());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    fit_summary& own = parts[k];
    const std::string& mark = tags[k];
    if (parts.size() > 1)
      own.parameters.push_back({"factor_loading", loadings[static_cast<index_t>(k)]});
    for (const auto& [name, value] : std::exchange(own.diagnostics, {})) {
      const bool shared = name == "households" || name.starts_with("sampled_") ||
                          name == "chains" || name == "iterations";
      if (!shared || k == 0) all.diagnostics.emplace_back(shared ? name : name + mark, value);
    }
    warn_all(all, own.findings);
    append_fit(all, std::move(own), mark);
  }
  return all;
}

described_fit expect_outcomes(census_run& job, const logistic_mixed<double>& model,
                              const std::vector<outcome_parameters>& found) {
  const index_t columns = job.survey().columns.columns();
  vector<double> steepest = vector<double>::Zero(columns);
  for (const outcome_parameters& outcome : found)
    steepest = steepest.cwiseMax(outcome.coefficients.head(columns).cwiseAbs());
  job.expect_coefficients(steepest, square(pi<double>()) / 3);  // The logistic's variance.
  return describe_outcomes(model, found);
}

}  // namespace smallarea::detail::steps
