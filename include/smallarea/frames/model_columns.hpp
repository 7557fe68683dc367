#pragma once

#include <smallarea/frames/detail/design_layout.hpp>
#include <smallarea/selection/candidates.hpp>

namespace smallarea {

/// A formula together with the categories that it met in a survey. It gives any other file the
/// same columns in the same order.
class model_columns {
 public:
  /// Text, and codes that mostly have labels, are categorical. The first level in sorted order is
  /// the reference.
  model_columns(const smallarea::formula& model, const frame& survey)
      : data_{std::make_shared<const detail::design_layout>(
            model, detail::with_computed(survey, model.covariate_columns()))} {}

  [[nodiscard]] const smallarea::formula& formula() const { return data_->model; }
  [[nodiscard]] index_t columns() const { return std::ssize(data_->columns); }

  /// The coefficients' names, as R gives them.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result;
    for (const detail::design_column& column : data_->columns) result.push_back(column.name);
    return result;
  }

  /// The formula's terms with their columns, to select from.
  [[nodiscard]] std::vector<model_term> terms() const {
    const std::vector<detail::formula_term>& parsed = data_->spec().terms;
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
      if (const int term = data_->columns[j].term; term >= 0) result[term].columns.push_back(j);
    }
    return result;
  }

  /// The design matrix.
  [[nodiscard]] matrix<double> covariates(const frame& table) const {
    const frame data = detail::with_computed(table, formula().covariate_columns());
    data.require_complete(formula().covariate_columns());
    detail::row_matrix<double> result(data.rows(), columns());
    detail::encode_rows(*data_, data, result.data(), columns());
    return result;
  }

  /// The left side of the formula.
  [[nodiscard]] vector<double> response(const frame& data) const {
    const detail::parsed_formula& spec = data_->spec();
    if (!spec.response || spec.response->factor) {
      detail::reject("the formula needs a numeric left side, as in 'welfare ~ a + b'");
    }
    data.require_complete(formula().response_columns());
    return detail::evaluate_variable(*spec.response, spec.columns, data);
  }

  /// The population means of the design's columns, from a table with a row for each area.
  ///
  /// A mean cannot be worked out from other means, so the table needs a column for each
  /// coefficient, under that coefficient's name: "age", "log(age)", "sectorfarm".
  [[nodiscard]] matrix<double> means(const frame& areas) const {
    matrix<double> result = matrix<double>::Ones(areas.rows(), columns());
    for (index_t j = 0; j < columns(); ++j) {
      const detail::design_column& column = data_->columns[j];
      if (column.parts.empty()) continue;
      const std::string* const plain = data_->plain_column(column);
      if (plain == nullptr && !areas.has(column.name)) {
        detail::reject(areas.name(), " has no column ", detail::in_quotes(column.name),
                       ". Add one under that name, with each area's mean of the term (for a "
                       "category, its share of the population)");
      }
      result.col(j) = areas.numbers(plain != nullptr ? *plain : column.name);
    }
    return result;
  }

 private:
  friend struct detail::access;

  std::shared_ptr<const detail::design_layout> data_;
};

}  // namespace smallarea
