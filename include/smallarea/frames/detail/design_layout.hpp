#pragma once

#include <smallarea/frames/detail/computed_columns.hpp>
#include <smallarea/frames/formula.hpp>

namespace smallarea::detail {

/// The columns of poly(x, degree) or scale(x). The survey fixes them, so that any other table gets
/// the same functions of x.
class polynomial_basis {
 public:
  /// The plain powers.
  explicit polynomial_basis(int degree) : centres_(degree), pulls_(degree), lengths_(degree, 1) {}

  /// Polynomials that are orthogonal over x, each with the sum of squares `squares`, by the
  /// recurrence P(k + 1) = (x - centre(k)) P(k) - pull(k) P(k - 1).
  polynomial_basis(int degree, const vector<double>& x, double squares) {
    vector<double> previous = vector<double>::Zero(x.size());
    vector<double> current = vector<double>::Ones(x.size());
    for (int k = 0; k < degree; ++k) {
      centres_.push_back(x.dot(current.cwiseAbs2()) / current.squaredNorm());
      pulls_.push_back(k == 0 ? 0 : current.squaredNorm() / previous.squaredNorm());
      previous = std::exchange(current, next(k, x, current, previous));
      lengths_.push_back(current.norm() / sqrt(squares));
    }
  }

  [[nodiscard]] int degree() const { return static_cast<int>(centres_.size()); }

  [[nodiscard]] matrix<double> columns(const vector<double>& x) const {
    matrix<double> result(x.size(), degree());
    vector<double> previous = vector<double>::Zero(x.size());
    vector<double> current = vector<double>::Ones(x.size());
    for (int k = 0; k < degree(); ++k) {
      previous = std::exchange(current, next(k, x, current, previous));
      result.col(k) = current / lengths_[k];
    }
    return result;
  }

 private:
  [[nodiscard]] vector<double> next(int k, const vector<double>& x, const vector<double>& current,
                                    const vector<double>& previous) const {
    return (x.array() - centres_[k]) * current.array() - pulls_[k] * previous.array();
  }

  std::vector<double> centres_;
  std::vector<double> pulls_;
  std::vector<double> lengths_;
};

/// A factor of a design column: a variable's value, one of its levels, or one of its powers.
struct column_part {
  int variable;
  int level = -1;
};

struct design_column {
  std::string name;
  std::vector<column_part> parts;  ///< None for the intercept.
  int term;                        ///< -1 for the intercept.
};

/// How a formula turns into columns, as decided on the survey.
struct design_layout {
  design_layout(formula parsed, const frame& data)
      : model{std::move(parsed)},
        source{data.name()},
        levels(spec().variables.size()),
        bases(levels.size()) {
    data.require_complete(model.covariate_columns());
    std::set<int> used;
    for (const formula_term& term : spec().terms) {
      for (const int v : term) {
        if (used.insert(v).second) learn(v, data);
      }
    }
    if (spec().intercept) columns.push_back({"(Intercept)", {}, -1});
    bool spans_constant = spec().intercept;
    for (int term = 0; term < std::ssize(spec().terms); ++term) add_term(term, spans_constant);
  }

  [[nodiscard]] const parsed_formula& spec() const { return access::data(model); }

  /// The name of the table's column that a design column is a copy of, or null.
  [[nodiscard]] const std::string* plain_column(const design_column& own) const {
    if (own.parts.size() != 1 || own.parts[0].level >= 0) return nullptr;
    const formula_variable& variable = spec().variables[own.parts[0].variable];
    return variable.plain ? &spec().columns[variable.program[0].column] : nullptr;
  }

  formula model;
  std::string source;
  std::vector<std::optional<categories>> levels;  ///< By variable.
  std::vector<std::optional<polynomial_basis>> bases;
  compared_columns compared;
  std::vector<design_column> columns;

 private:
  static constexpr index_t most_columns = 5000;

  /// Fixes whatever about a variable depends on the survey.
  void learn(int v, const frame& data) {
    const formula_variable& variable = spec().variables[v];
    for (const instruction& step : variable.program) {
      if (!step.text) continue;
      const std::string& name = spec().columns[step.column];
      const categories& known = compared[step.column] =
          find_categories(data, name, true).value_or(categories{});
      if (known.levels.find(*step.text) >= 0) continue;
      reject(source, ", column ", in_quotes(name), ": no row is ", in_quotes(*step.text),
             ". Compare it with one of ", join_quoted(known.levels.names()));
    }
    if (variable.plain || variable.factor) {
      const std::string& name = spec().columns[variable.program[0].column];
      const std::optional<categories>& known = levels[v] =
          find_categories(data, name, variable.factor);
      if (known && known->levels.size() < 2) {
        reject(source, ", column ", in_quotes(name), ": every row is ",
               in_quotes(known->levels.names().at(0)),
               ", so the covariate is constant. Remove it from the formula");
      }
    }
    if (variable.degree == 0) return;
    const vector<double> x = evaluate_variable(variable, spec().columns, data, compared);
    if (const index_t distinct = std::ssize(std::set<double>(x.begin(), x.end()));
        distinct <= variable.degree) {
      reject(variable.name, " needs over ", counted(variable.degree, "distinct value"), ", and ",
             source, " has ", distinct, ". Simplify the term");
    }
    const double squares = variable.kind == formula_variable::basis::standardised
                               ? static_cast<double>(x.size() - 1)
                               : 1;
    bases[v] = variable.kind == formula_variable::basis::raw
                   ? polynomial_basis{variable.degree}
                   : polynomial_basis{variable.degree, x, squares};
  }

  /// R's rule: a factor drops its reference level if the term without it is already in the model.
  [[nodiscard]] bool has_margin(int term, int variable, bool spans_constant) const {
    const std::vector<formula_term>& terms = spec().terms;
    formula_term margin = terms[term];
    std::erase(margin, variable);
    if (margin.empty()) return spans_constant;
    return std::any_of(terms.begin(), terms.begin() + term, [&](const formula_term& earlier) {
      return std::ranges::includes(earlier, margin);
    });
  }

  void add_term(int term, bool& spans_constant) {
    std::vector<design_column> products{{"", {}, term}};
    for (const int v : spec().terms[term]) {
      const int powers = spec().variables[v].degree;
      const int end = levels[v] ? levels[v]->levels.size() : powers > 1 ? powers : 0;
      const int first = !levels[v]                            ? (powers > 1 ? 0 : -1)
                        : has_margin(term, v, spans_constant) ? 1
                                                              : 0;
      if (std::ssize(columns) + std::ssize(products) * (end - first) > most_columns) {
        reject("the term ", in_quotes(model.terms()[term]), " takes the model past ", most_columns,
               " coefficients. Merge some of its categories, or leave it out");
      }
      std::vector<design_column> longer;
      for (int level = first; level < end; ++level) {
        for (design_column column : products) {
          column.name += (column.parts.empty() ? "" : ":") + spec().variables[v].name;
          if (level >= 0)
            column.name += levels[v] ? levels[v]->levels.names()[level] : std::to_string(level + 1);
          if (spec().variables[v].logical) column.name += "TRUE";
          column.parts.push_back({v, level});
          longer.push_back(std::move(column));
        }
      }
      products = std::move(longer);
      if (levels[v] && spec().terms[term].size() == 1) spans_constant = true;
    }
    columns.insert(columns.end(), products.begin(), products.end());
  }
};

/// A variable's level in each row, or its columns of numbers.
struct variable_values {
  std::vector<int> levels;
  matrix<double> numbers;
};

inline variable_values values_of(const design_layout& layout, int v, const frame& data) {
  const formula_variable& variable = layout.spec().variables[v];
  if (const std::optional<categories>& known = layout.levels[v]) {
    const std::string& name = layout.spec().columns[variable.program[0].column];
    std::vector<int> levels = known->of(data.at(name));
    if (const index_t row = std::ranges::find(levels, -1) - levels.begin(); row < data.rows()) {
      throw input_error{
          finding{"unknown-category",
                  message(data.name(), ", ", data.line_noun(), ' ', data.line(row), ", column ",
                          in_quotes(name), ": the category ", in_quotes(data.at(name).label(row)),
                          " is not in ", layout.source,
                          ", so it has no coefficient. Use recode() to make it one of ",
                          join_quoted(known->levels.names())),
                  {},
                  {data.name(), data.line(row), name}}};
    }
    return {std::move(levels), {}};
  }
  const vector<double> x =
      evaluate_variable(variable, layout.spec().columns, data, layout.compared);
  const std::optional<polynomial_basis>& basis = layout.bases[v];
  return {{}, basis ? basis->columns(x) : matrix<double>(x)};
}

/// Writes the design's columns for a table without missing cells, each row `stride` after the last.
inline void encode_rows(const design_layout& layout, const frame& data, double* out,
                        index_t stride) {
  std::vector<std::optional<variable_values>> values(layout.levels.size());
  const index_t rows = data.rows();
  std::vector<double> product;
  for (const design_column& own : layout.columns) {
    double* const cells = rows > 0 ? out++ : out;  // Without rows it may be null.
    if (const std::string* const name = layout.plain_column(own)) {
      if (!copy_numbers(data.at(*name), cells, stride))
        std::ignore = data.numbers(*name);  // It names the cell.
      continue;
    }
    product.assign(rows, 1);
    for (const column_part& part : own.parts) {
      std::optional<variable_values>& known = values[part.variable];
      if (!known) known = values_of(layout, part.variable, data);
      if (known->levels.empty()) {
        const double* const numbers = known->numbers.data() + std::max(part.level, 0) * rows;
        for (index_t row = 0; row < rows; ++row) product[row] *= numbers[row];
      } else {
        // A table, since a comparison would become a branch that cannot be predicted.
        constexpr std::array<double, 2> indicator{0, 1};
        for (index_t row = 0; row < rows; ++row)
          product[row] *= indicator[static_cast<int>(known->levels[row] == part.level)];
      }
    }
    for (index_t row = 0; row < rows; ++row) cells[row * stride] = product[row];
  }
}

}  // namespace smallarea::detail
