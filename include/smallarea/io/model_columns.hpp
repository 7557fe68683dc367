#pragma once

#include <smallarea/io/detail/row_encoder.hpp>
#include <smallarea/selection/candidates.hpp>

namespace smallarea {

/// A formula together with the categories that it met in a survey. It gives any other file the
/// same columns in the same order.
class model_columns {
 public:
  /// Text columns are categorical. The first level in sorted order is the reference.
  model_columns(smallarea::formula model, const csv_table& survey)
      : layout_{std::make_shared<const detail::design_layout>(std::move(model), survey)} {}

  [[nodiscard]] const smallarea::formula& formula() const { return layout_->model; }
  [[nodiscard]] index_t columns() const { return std::ssize(layout_->columns); }

  /// The coefficients' names, as R gives them.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result;
    for (const detail::design_column& column : layout_->columns) result.push_back(column.name);
    return result;
  }

  /// The formula's terms with their columns, to select from.
  [[nodiscard]] std::vector<model_term> terms() const {
    const std::vector<detail::formula_term>& parsed = formula().detail_parsed().terms;
    std::vector<model_term> result;
    for (const std::string& name : formula().terms()) {
      const std::size_t own = result.size();
      model_term& term = result.emplace_back(model_term{name, {}});
      for (std::size_t other = 0; other < own; ++other) {
        if (std::ranges::includes(parsed[own], parsed[other]))
          term.margins.push_back(static_cast<index_t>(other));
      }
    }
    for (index_t j = 0; j < columns(); ++j) {
      if (const int term = layout_->columns[j].term; term >= 0) result[term].columns.push_back(j);
    }
    return result;
  }

  /// The design matrix.
  [[nodiscard]] matrix<double> covariates(const csv_table& data) const {
    data.require_complete(formula().covariate_columns());
    detail::row_encoder encoder{*layout_, data.detail_header()};
    detail::row_matrix<double> result(data.rows(), columns());
    std::vector<std::string_view> fields(data.columns().size());
    for (index_t row = 0; row < data.rows(); ++row) {
      for (index_t j = 0; j < std::ssize(fields); ++j) fields[j] = data.cell(row, j);
      encoder.encode(fields, data.line(row), result.data() + row * columns());
    }
    return result;
  }

  /// The left side of the formula.
  [[nodiscard]] vector<double> response(const csv_table& data) const {
    const detail::parsed_formula& spec = formula().detail_parsed();
    if (!spec.response || spec.response->factor) {
      detail::reject("the formula needs a numeric left side, as in 'welfare ~ a + b'");
    }
    const std::vector<std::string> used = formula().response_columns();
    std::vector<vector<double>> values;  // The left side's columns are the formula's first.
    values.reserve(used.size());
    for (const std::string& column : used) values.push_back(data.numbers(column));
    vector<double> result(data.rows());
    std::vector<double> inputs(used.size());
    std::vector<double> stack;
    for (index_t row = 0; row < data.rows(); ++row) {
      for (std::size_t j = 0; j < used.size(); ++j) inputs[j] = values[j][row];
      result[row] = spec.response->evaluate(inputs, stack);
      if (detail::is_finite(result[row])) continue;
      detail::row_encoder::reject_undefined(*spec.response, spec, inputs, data.name(),
                                            data.line(row));
    }
    return result;
  }

  /// The population means of the design's columns, from a table with a row for each area.
  ///
  /// A mean cannot be worked out from other means, so the table needs a column for each
  /// coefficient, under that coefficient's name: "age", "log(age)", "sectorfarm".
  [[nodiscard]] matrix<double> means(const csv_table& areas) const {
    const detail::parsed_formula& spec = formula().detail_parsed();
    matrix<double> result = matrix<double>::Ones(areas.rows(), columns());
    for (index_t j = 0; j < columns(); ++j) {
      const detail::design_column& column = layout_->columns[j];
      if (column.parts.empty()) continue;
      const detail::formula_variable& variable = spec.variables[column.parts[0].variable];
      const bool plain = column.parts.size() == 1 && column.parts[0].level < 0 && variable.plain;
      if (!plain && !areas.has(column.name)) {
        detail::reject(areas.name(), " has no column ", detail::in_quotes(column.name),
                       ". Add one under that name, with each area's mean of the term (for a "
                       "category, its share of the population)");
      }
      result.col(j) = areas.numbers(plain ? spec.columns[variable.program[0].column] : column.name);
    }
    return result;
  }

  /// For the library's own use.
  [[nodiscard]] const detail::design_layout& detail_layout() const { return *layout_; }

 private:
  std::shared_ptr<const detail::design_layout> layout_;
};

}  // namespace smallarea
