#pragma once

#include <smallarea/io/detail/formula_parser.hpp>

namespace smallarea {

/// A model formula in R's notation, such as "y ~ a + factor(b) + log(c) + a:c".
class formula {
 public:
  template <std::convertible_to<std::string_view> Text>
  formula(const Text& text) : parsed_{detail::formula_parser{text}.parse()} {}

  /// The left side, or nothing if the formula begins with "~".
  [[nodiscard]] std::string response() const {
    return parsed_.response ? parsed_.response->name : "";
  }

  [[nodiscard]] bool has_intercept() const { return parsed_.intercept; }

  /// The terms of the right side after expansion, main effects first.
  [[nodiscard]] std::vector<std::string> terms() const {
    std::vector<std::string> names;
    for (const detail::formula_term& term : parsed_.terms) {
      std::string& name = names.emplace_back();
      for (const int variable : term)
        name += (name.empty() ? "" : ":") + parsed_.variables[variable].name;
    }
    return names;
  }

  /// The columns that the left side uses.
  [[nodiscard]] std::vector<std::string> response_columns() const {
    std::vector<std::string> names;
    if (parsed_.response) add_columns(*parsed_.response, names);
    return names;
  }

  /// The columns that the right side uses.
  [[nodiscard]] std::vector<std::string> covariate_columns() const {
    std::vector<std::string> names;
    for (const detail::formula_term& term : parsed_.terms) {
      for (const int variable : term) add_columns(parsed_.variables[variable], names);
    }
    return names;
  }

  /// For the library's own use.
  [[nodiscard]] const detail::parsed_formula& detail_parsed() const { return parsed_; }

 private:
  void add_columns(const detail::formula_variable& variable,
                   std::vector<std::string>& names) const {
    for (const detail::instruction& step : variable.program) {
      if (step.column >= 0 && std::ranges::count(names, parsed_.columns[step.column]) == 0) {
        names.push_back(parsed_.columns[step.column]);
      }
    }
  }

  detail::parsed_formula parsed_;
};

}  // namespace smallarea
