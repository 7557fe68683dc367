#pragma once

#include <smallarea/unit_level/detail/poverty_counting.hpp>
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/outcome_coding.hpp>

// How a survey's columns become yes-or-no outcomes.
namespace smallarea::detail::steps {

/// The formula's left side, once it is known to be 0 or 1, or a count out of `trials`.
inline vector<double> checked_outcome(const unit_rows& survey, const formula& model,
                                      const vector<double>& trials = {}) {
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
                      ", and list any codes for no answer in {missing}");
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

/// A column's name or an expression, as the left side of a formula.
inline formula as_left_side(const std::string& item) {
  return (is_call(item) || item.starts_with('`') ? item : formula_name(item)) + " ~ 1";
}

/// The columns that any deprivations use, once the other options are known to go with them.
inline std::vector<std::string> deprivation_columns(const deprivation_settings& asked,
                                                    const std::string& model,
                                                    const lines_setting& line,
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

inline alkire_foster rule_of(const deprivation_settings& asked) {
  return {*asked.deprivations, *asked.deprivation_weights, *asked.cutoff};
}

/// A column for each. It warns if rounded weights or a rounded cut-off seem to decide who is poor.
inline matrix<double> checked_deprivations(const unit_rows& survey,
                                           const deprivation_settings& asked) {
  matrix<double> outcomes(survey.rows.rows(), std::ssize(*asked.deprivations));
  for (index_t k = 0; k < outcomes.cols(); ++k)
    outcomes.col(k) = checked_outcome(survey, as_left_side((*asked.deprivations)[k]));
  const auto headcount = [&](alkire_foster rule, double lowered) {
    if (rule.cutoff > lowered) rule.cutoff -= lowered;
    const poverty_counting counting{rule};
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

/// Each row's number of households, or nothing.
inline vector<double> checked_trials(const unit_survey& survey) {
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

/// Who is below the line.
inline vector<double> poor_households(const unit_survey& survey, const lines_setting& lines) {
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

}  // namespace smallarea::detail::steps
