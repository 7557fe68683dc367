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
  }

  /// The fields must not be missing.
  void encode(std::span<const std::string_view> fields, index line, double* out) {
    for (const int column : numeric_) {
      const std::string_view cell = fields[positions_[column]];
      const std::optional<double> value = parse_cell(cell, file_->style());
      if (!value) reject_number(cell, place(line, column), number_rule::finite);
      inputs_[column] = *value;
    }
    for (const int v : layout_->used) {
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
    for (const design_column& column : layout_->columns) {
      double product = 1;
      for (const column_part& part : column.parts) {
        const double value = values_[part.variable];
        product *= part.level < 0 ? value : value == part.level ? 1.0 : 0.0;
      }
      *out++ = product;
    }
  }

  [[noreturn]] static void reject_undefined(const formula_variable& variable,
                                            const parsed_formula& spec,
                                            const std::vector<double>& inputs,
                                            std::string_view file, index line) {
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
  [[nodiscard]] cell_place place(index line, int column) const {
    return {file_->file(), line, spec_->columns[column], file_->style()};
  }

  [[nodiscard]] int level_of(const categories& known, std::string_view cell, index line,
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
  std::vector<index> positions_;  // Of the formula's columns in the file.
  std::vector<int> numeric_;
  std::vector<double> inputs_;
  std::vector<double> values_;
  std::vector<double> stack_;
};

}  // namespace smallarea::detail
