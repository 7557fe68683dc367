#pragma once

#include <smallarea/io/detail/design_layout.hpp>

namespace smallarea::detail {

/// Turns a file's records into rows of a design matrix. Each thread needs its own copy.
class row_encoder {
 public:
  row_encoder(const design_layout& layout, const header& file)
      : layout_{&layout},
        spec_{&layout.model.detail_parsed()},
        file_{&file},
        positions_(spec_->columns.size(), -1),
        inputs_(spec_->columns.size()),
        values_(spec_->variables.size()) {
    for (const int v : layout.used) {
      for (const instruction& step : spec_->variables[v].program) {
        if (step.column < 0) continue;
        positions_[step.column] = file.position(spec_->columns[step.column]);
        if (!layout.levels[v] && std::ranges::count(numeric_, step.column) == 0) {
          numeric_.push_back(step.column);
        }
      }
    }
    for (index_t j = 0; j < std::ssize(layout.columns); ++j) {
      const std::vector<column_part>& parts = layout.columns[j].parts;
      if (parts.size() == 1 && parts[0].level < 0 && spec_->variables[parts[0].variable].plain) {
        copied_.emplace_back(j, spec_->variables[parts[0].variable].program[0].column);
        continue;
      }
      products_.push_back(j);
      for (const column_part& part : parts) {
        if (std::ranges::count(evaluated_, part.variable) == 0) evaluated_.push_back(part.variable);
      }
    }
  }

  /// The fields must not be missing.
  void encode(std::span<const std::string_view> fields, index_t line, double* out) {
    const notation style = file_->style();
    for (const int column : numeric_) {
      const std::string_view cell = fields[positions_[column]];
      inputs_[column] = cell_value(cell, style);
      if (std::isnan(inputs_[column]))
        reject_number(cell, place(line, column), number_rule::finite);
    }
    for (const auto& [j, column] : copied_) out[j] = inputs_[column];
    for (const int v : evaluated_) {
      const formula_variable& variable = spec_->variables[v];
      const int column = variable.program[0].column;
      if (layout_->levels[v]) {
        values_[v] = level_of(*layout_->levels[v], fields[positions_[column]], line, column);
      } else {
        values_[v] = variable.plain ? inputs_[column] : variable.evaluate(inputs_, stack_);
        if (!is_finite(values_[v]))
          reject_undefined(variable, *spec_, inputs_, file_->file(), line);
      }
    }
    for (const index_t j : products_) {
      double product = 1;
      for (const column_part& part : layout_->columns[j].parts) {
        const double value = values_[part.variable];
        product *= part.level < 0 ? value : static_cast<double>(value == part.level);
      }
      out[j] = product;
    }
  }

  [[noreturn]] static void reject_undefined(const formula_variable& variable,
                                            const parsed_formula& spec,
                                            const std::vector<double>& inputs,
                                            std::string_view file, index_t line) {
    std::vector<std::string> values;
    for (const instruction& step : variable.program) {
      if (step.column < 0) continue;
      values.push_back(
          message("column ", in_quotes(spec.columns[step.column]), " is ", inputs[step.column]));
    }
    reject(file, ", line ", line, ": ", variable.name, " is not a finite number where ",
           join(values), ". Correct the cell or change the formula");
  }

 private:
  [[nodiscard]] cell_place place(index_t line, int column) const {
    return {file_->file(), line, spec_->columns[column], file_->style()};
  }

  [[nodiscard]] int level_of(const categories& known, std::string_view cell, index_t line,
                             int column) const {
    const int level = known.find(cell, file_->style());
    if (level == label_index::absent) {
      place(line, column)
          .reject("the category ", in_quotes(cell), " is not in ", layout_->source,
                  ", so it has no coefficient. Recode it as one of ",
                  join_quoted(known.levels.names()));
    }
    return level;
  }

  const design_layout* layout_;
  const parsed_formula* spec_;
  const header* file_;
  std::vector<index_t> positions_;  // Of the formula's columns in the file.
  std::vector<int> numeric_;
  std::vector<std::pair<index_t, int>>
      copied_;                     // Columns of the design that are one of the formula's.
  std::vector<index_t> products_;  // The others, and the variables in them.
  std::vector<int> evaluated_;
  std::vector<double> inputs_;
  std::vector<double> values_;
  std::vector<double> stack_;
};

}  // namespace smallarea::detail
