#pragma once

#include <smallarea/frames/detail/categories.hpp>

namespace smallarea::detail {

/// The categories that the survey has in each column that is compared with text.
using compared_columns = std::map<int, categories>;

inline vector<double> equals_text(const column& cells, const std::string& text,
                                  const categories* known) {
  const std::vector<int> levels = known != nullptr ? known->of(cells) : std::vector<int>{};
  const int wanted = known != nullptr ? known->levels.find(text) : -1;
  vector<double> result(cells.size());
  std::string buffer;
  for (index_t row = 0; row < result.size(); ++row) {
    const bool same = known != nullptr ? levels[row] == wanted : cells.label(row, buffer) == text;
    result[row] = cells.missing(row) ? not_a_number<double>() : same ? 1 : 0;
  }
  return result;
}

/// A variable's value in each row. It is NaN where one of its columns is missing, and any other row
/// in which it is not a finite number is an error.
inline vector<double> evaluate_variable(const formula_variable& variable,
                                        const std::vector<std::string>& columns, const frame& data,
                                        const compared_columns& compared = {}) {
  std::vector<vector<double>> stack;
  std::vector<std::string> used;
  for (const instruction& step : variable.program) {
    if (step.binary != nullptr) {
      const vector<double> right = std::move(stack.back());
      stack.pop_back();
      // A comparison must not turn an undefined value into a 0.
      stack.back() = stack.back().binaryExpr(right, [&](double a, double b) {
        return std::isnan(a) || std::isnan(b) ? not_a_number<double>() : step.binary(a, b);
      });
    } else if (step.unary != nullptr) {
      for (double& value : stack.back()) value = step.unary(value);
    } else if (step.column < 0) {
      stack.emplace_back(vector<double>::Constant(data.rows(), step.constant));
    } else {
      const std::string& name = used.emplace_back(columns[step.column]);
      const auto known = compared.find(step.column);
      stack.push_back(step.text ? equals_text(data.at(name), *step.text,
                                              known == compared.end() ? nullptr : &known->second)
                                : data.numbers_or_nan(name));
    }
  }
  if (stack.back().allFinite()) return std::move(stack.back());
  for (const index_t row : data.complete_rows(used)) {
    if (is_finite(stack.back()[row])) continue;
    for (std::string& name : used)
      name = message("column ", in_quotes(name), " is ", data.at(name).code(row));
    reject(data.name(), ", ", data.line_noun(), ' ', data.line(row), ": ", variable.name,
           " is not a finite number where ", join(used),
           ". Correct the cell or change the formula");
  }
  return std::move(stack.back());
}

/// Arithmetic on columns, outside a formula.
struct expression {
  explicit expression(const std::string& text) {
    const std::string call = "I(" + text + ')';
    formula_scanner scanner{call};
    variable = scanner.variable();
    if (!scanner.finished()) scanner.fail("expected its end");
    variable.name = text;
    columns = scanner.columns();
  }

  [[nodiscard]] vector<double> values(const frame& data) const {
    return evaluate_variable(variable, columns, data);
  }

  formula_variable variable;
  std::vector<std::string> columns;
};

/// True of the call of a formula's function, such as I(a + b).
inline bool is_call(std::string_view text) {
  return text.ends_with(')') &&
         std::ranges::count(formula_functions, text.substr(0, text.find('(')),
                            &unary_function::name) > 0;
}

}  // namespace smallarea::detail
