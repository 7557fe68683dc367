#pragma once

#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/formula.hpp>

namespace smallarea::detail {

/// The levels of a categorical variable, the reference first.
struct categories {
  label_index levels;
  bool numeric = false;  ///< The levels are numbers, so that "1.0" and "01" are the level "1".

  bool logical = false;  ///< They are FALSE and TRUE, for which 0 and 1 do as well.

  [[nodiscard]] int find(std::string_view cell, notation style) const {
    const int level = numeric && style > notation::point ? label_index::absent : levels.find(cell);
    if (level != label_index::absent || !(numeric || logical)) return level;
    const std::optional<double> value = parse_cell(cell, style);
    if (value && logical) return *value == 0 || *value == 1 ? static_cast<int>(*value) : level;
    return value ? levels.find(format_number(*value, 15)) : level;
  }
};

/// The categories of a column, or nothing if it holds numbers and is not declared a factor.
inline std::optional<categories> find_categories(const csv_table& data, const std::string& column,
                                                 bool declared) {
  const index_t position = data.detail_header().position(column);
  index_t number_like = 0;
  std::optional<index_t> first_text;
  bool long_codes = false;
  const notation style = data.detail_header().style();
  std::array<index_t, 2> logicals{};
  for (index_t row = 0; row < data.rows(); ++row) {
    const std::string_view cell = data.cell(row, position);
    const double value = cell_value(cell, style);
    if (!is_digit(cell.back()) && parse_logical(cell)) ++logicals[value > 0 ? 1 : 0];
    number_like += !std::isnan(value) || resembles_number(cell) ? 1 : 0;
    long_codes = long_codes || abs(value) >= 1e15;
    if (std::isnan(value) && !first_text) first_text = row;
  }
  if (logicals[0] + logicals[1] == data.rows() && logicals[0] > 0 && logicals[1] > 0) {
    categories both{.levels = {}, .logical = true};
    for (const char* const name : {"FALSE", "TRUE"}) both.levels.add(name);
    return both;
  }
  if (!declared && !first_text) return std::nullopt;
  if (!declared && 2 * number_like > data.rows()) {
    cell_place{data.name(), data.line(*first_text), column}.reject(
        "found ", in_quotes(data.cell(*first_text, position)),
        " in a column that is mostly numbers. "
        "Write it as a plain number, name the decimal mark ({decimal}), or use factor(",
        formula_name(column), ") if the column is categorical");
  }
  categories result{.levels = {}, .numeric = !first_text && !long_codes};
  std::vector<std::string> names = data.labels(column).names();
  if (result.numeric) {
    for (std::string& name : names) name = format_number(*parse_cell(name, style), 15);
    std::ranges::sort(names, {}, [](const std::string& name) { return *parse_number(name); });
  } else if (first_text) {
    std::ranges::sort(names);
  }
  label_index folded;
  for (const std::string& name : names) {
    result.levels.add(name);
    if (declared) continue;
    const std::size_t before = folded.size();
    const std::size_t twin = folded.add(lower_case(name.substr(0, name.find_last_not_of('.') + 1)));
    if (twin == before) continue;
    reject(data.name(), ", column ", in_quotes(column), ": the categories ", in_quotes(names[twin]),
           " and ", in_quotes(name),
           " differ only in letter case or a full stop. Spell them alike, or use factor(",
           formula_name(column), ") to keep them apart");
  }
  if (result.levels.size() < 2) {
    reject(data.name(), ", column ", in_quotes(column), ": every row is ", in_quotes(names[0]),
           ", so the covariate is constant. Remove it from the formula");
  }
  return result;
}

/// A factor of a design column: a variable's value, or the indicator of one of its levels.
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
  design_layout(formula parsed, const csv_table& data)
      : model{std::move(parsed)}, source{data.name()} {
    data.require_complete(model.covariate_columns());
    const parsed_formula& spec = model.detail_parsed();
    levels.resize(spec.variables.size());
    for (const formula_term& term : spec.terms) {
      for (const int v : term) {
        if (std::ranges::count(used, v) > 0) continue;
        used.push_back(v);
        const formula_variable& variable = spec.variables[v];
        if (!variable.plain && !variable.factor) continue;
        levels[v] =
            find_categories(data, spec.columns[variable.program[0].column], variable.factor);
      }
    }
    if (spec.intercept) columns.push_back({"(Intercept)", {}, -1});
    bool spans_constant = spec.intercept;
    for (int term = 0; term < std::ssize(spec.terms); ++term) add_term(term, spans_constant);
  }

  formula model;
  std::string source;
  std::vector<int> used;                          ///< The variables that are in some term.
  std::vector<std::optional<categories>> levels;  ///< By variable.
  std::vector<design_column> columns;

 private:
  static constexpr index_t most_columns = 5000;

  /// R's rule: a factor drops its reference level if the term without it is already in the model.
  [[nodiscard]] bool has_margin(int term, int variable, bool spans_constant) const {
    const std::vector<formula_term>& terms = model.detail_parsed().terms;
    formula_term margin = terms[term];
    std::erase(margin, variable);
    if (margin.empty()) return spans_constant;
    return std::any_of(terms.begin(), terms.begin() + term, [&](const formula_term& earlier) {
      return std::ranges::includes(earlier, margin);
    });
  }

  void add_term(int term, bool& spans_constant) {
    const parsed_formula& spec = model.detail_parsed();
    std::vector<design_column> products{{"", {}, term}};
    for (const int v : spec.terms[term]) {
      const int end = levels[v] ? levels[v]->levels.size() : 0;
      const int first = !levels[v] ? -1 : has_margin(term, v, spans_constant) ? 1 : 0;
      if (std::ssize(columns) + std::ssize(products) * (end - first) > most_columns) {
        reject("the term ", in_quotes(model.terms()[term]), " takes the model past ", most_columns,
               " coefficients. Merge some of its categories, or leave it out");
      }
      std::vector<design_column> longer;
      for (int level = first; level < end; ++level) {
        for (design_column column : products) {
          column.name += (column.parts.empty() ? "" : ":") + spec.variables[v].name;
          if (level >= 0) column.name += levels[v]->levels.names()[level];
          if (spec.variables[v].logical) column.name += "TRUE";
          column.parts.push_back({v, level});
          longer.push_back(std::move(column));
        }
      }
      products = std::move(longer);
      if (levels[v] && spec.terms[term].size() == 1) spans_constant = true;
    }
    columns.insert(columns.end(), products.begin(), products.end());
  }
};

}  // namespace smallarea::detail
