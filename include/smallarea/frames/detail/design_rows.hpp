#pragma once

#include <smallarea/frames/detail/design_layout.hpp>

namespace smallarea::detail {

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
      place_of(data, row, name)
          .reject("the category ", in_quotes(data.at(name).label(row)), " is not in ",
                  layout.source, ", so it has no coefficient. Recode it as one of ",
                  join_quoted(known->levels.names()));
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
  for (const design_column& own : layout.columns) {
    double* const cells = rows > 0 ? out++ : out;  // Without rows it may be null.
    if (const std::string* const name = layout.plain_column(own)) {
      if (!copy_numbers(data.at(*name), cells, stride))
        std::ignore = data.numbers(*name);  // It names the cell.
      continue;
    }
    for (index_t row = 0; row < rows; ++row) cells[row * stride] = 1;
    for (const column_part& part : own.parts) {
      std::optional<variable_values>& known = values[part.variable];
      if (!known) known = values_of(layout, part.variable, data);
      const double* const numbers =
          known->levels.empty() ? known->numbers.data() + std::max(part.level, 0) * rows : nullptr;
      for (index_t row = 0; row < rows; ++row)
        cells[row * stride] *= numbers != nullptr
                                   ? numbers[row]
                                   : static_cast<double>(known->levels[row] == part.level);
    }
  }
}

}  // namespace smallarea::detail
