#pragma once

#include <smallarea/core/detail/access.hpp>
#include <smallarea/frames/detail/formula_parser.hpp>

namespace smallarea {

/// A model formula in R's notation, such as "y ~ a + factor(b) + log(c) + a:c".
class formula {
 public:
  template <std::convertible_to<std::string_view> Text>
  formula(const Text& text) : data_{detail::formula_parser{text}.parse()} {}

  /// `others` are the columns that "." stands for, beside those of the left side.
  formula(std::string_view text, const std::vector<std::string>& others)
      : data_{detail::formula_parser{text, &others}.parse()} {}

  /// The left side, or nothing if the formula begins with "~".
  [[nodiscard]] std::string response() const { return data_.response ? data_.response->name : ""; }

  [[nodiscard]] bool has_intercept() const { return data_.intercept; }

  /// The terms of the right side after expansion, main effects first.
  [[nodiscard]] std::vector<std::string> terms() const {
    std::vector<std::string> names;
    for (const detail::formula_term& term : data_.terms) {
      std::string& name = names.emplace_back();
      for (const int variable : term)
        name += (name.empty() ? "" : ":") + data_.variables[variable].name;
    }
    return names;
  }

  /// The columns that the left side uses.
  [[nodiscard]] std::vector<std::string> response_columns() const {
    std::vector<std::string> names;
    if (data_.response) add_columns(*data_.response, names);
    return names;
  }

  /// The columns that the right side uses.
  [[nodiscard]] std::vector<std::string> covariate_columns() const {
    std::vector<std::string> names;
    for (const detail::formula_term& term : data_.terms) {
      for (const int variable : term) add_columns(data_.variables[variable], names);
    }
    return names;
  }

  [[nodiscard]] bool has_dot() const { return data_.dots > 0; }
  /// The x of each area_mean(x). A table must hold its values in a column called "area_mean(x)".
  [[nodiscard]] const std::vector<std::string>& area_means() const { return data_.area_means; }

 private:
  friend struct detail::access;

  void add_columns(const detail::formula_variable& variable,
                   std::vector<std::string>& names) const {
    for (const detail::instruction& step : variable.program) {
      if (step.column >= 0 && std::ranges::count(names, data_.columns[step.column]) == 0) {
        names.push_back(data_.columns[step.column]);
      }
    }
  }

  detail::parsed_formula data_;
};

}  // namespace smallarea
