#pragma once

#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>

// How a survey's columns become yes-or-no outcomes.
namespace smallarea::detail::steps {

/// The formula's left side, once it is known to be 0 or 1, or a count out of `trials`.
inline vector<double> checked_outcome(const frame& rows, const formula& model,
                                      const vector<double>& trials = {}) {
  const parsed_formula& parsed = access::data(model);
  const formula_variable& variable = parsed.response.value();
  const std::string name =
      variable.plain || variable.factor ? model.response_columns()[0] : variable.name;
  const auto refuse = [&](index_t row, const std::string& found, const std::string& advice) {
    throw input_error{finding{"response-not-binary",
                              message(rows.name(), ", ", rows.line_noun(), ' ', rows.line(row),
                                      ": ", in_quotes(name), " is ", found, "; expected ", advice),
                              {},
                              {rows.name(), rows.line(row), name}}};
  };
  const auto comparing = [&](const std::string& value) {
    return message("0 or 1. Say which value counts, as in I(", formula_name(name), " == ", value,
                   ')');
  };
  if (variable.plain || variable.factor) {
    vector<double> values(rows.rows());
    std::string buffer;
    if (const column& cells = rows.at(name); !copy_numbers(cells, values.data(), 1)) {
      for (index_t row = 0; row < rows.rows(); ++row) {
        const std::string text{cells.label(row, buffer)};
        if (!parse_number(text) && !parse_logical(text) && std::isnan(cells.number(row)))
          refuse(row, in_quotes(text), comparing('"' + text + '"'));
      }
    }
  }
  vector<double> values = evaluate_variable(variable, parsed.columns, rows);
  for (index_t row = 0; row < values.size(); ++row) {
    const double most = trials.size() > 0 ? trials[row] : 1;
    if (values[row] >= 0 && values[row] <= most && values[row] == floor(values[row])) continue;
    const std::string found = number_label(values[row]);
    if (trials.size() > 0)
      refuse(row, found, message("a whole number from 0 to its trials, ", most));
    if (std::set<double>(values.begin(), values.end()).size() > 5)
      refuse(row, found, "0 or 1. If it is welfare, give {line}; if it is a count, give {trials}");
    refuse(row, found, comparing("1") + ", and list any codes for no answer in {missing}");
  }
  return values;
}

/// A column's name or an expression, as the left side of a formula.
inline formula as_left_side(const std::string& item) {
  return (is_call(item) ? item : formula_name(item)) + " ~ 1";
}

/// The columns that any deprivations use, once the other options are known to go with them.
inline std::vector<std::string> deprivation_columns(const deprivation_settings& asked,
                                                    const std::string& model,
                                                    const lines_setting& line,
                                                    const list_setting& indicators) {
  const bool has_left = !formula{model, {}}.response().empty();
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
  for (const std::string& item : *asked.deprivations)
    append(columns, as_left_side(item).response_columns());
  return columns;
}

inline alkire_foster rule_of(const deprivation_settings& asked) {
  return {*asked.deprivations, *asked.deprivation_weights, *asked.cutoff};
}

/// A column for each.
inline matrix<double> checked_deprivations(const frame& rows, const deprivation_settings& asked) {
  matrix<double> outcomes(rows.rows(), std::ssize(*asked.deprivations));
  for (index_t k = 0; k < outcomes.cols(); ++k)
    outcomes.col(k) = checked_outcome(rows, as_left_side((*asked.deprivations)[k]));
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
  return poor;
}

}  // namespace smallarea::detail::steps
