#pragma once

#include <iterator>
#include <set>
#include <smallarea/core/detail/access.hpp>
#include <smallarea/frames/detail/formula_scanner.hpp>

namespace smallarea::detail {

/// The variables that interact in a term, in ascending order.
using formula_term = std::vector<int>;

struct parsed_formula {
  std::vector<std::string> columns;
  std::optional<formula_variable> response;
  std::vector<formula_variable> variables;
  std::vector<formula_term> terms;  ///< Main effects first, then pairs, and so on.
  bool intercept = true;
  std::vector<std::string> area_means;
  int dots = 0;
};

/// Expands R's operators on terms: + - * : ^ and parentheses.
class formula_parser {
  using term_list = std::vector<formula_term>;

 public:
  /// `others` are the columns that "." stands for, if it is allowed.
  explicit formula_parser(std::string_view text, const std::vector<std::string>* others = nullptr)
      : scanner_{text}, others_{others} {}

  parsed_formula parse() && {
    if (!scanner_.accept("~")) {
      result_.response = scanner_.variable();
      response_columns_ = scanner_.columns();
      if (result_.response->degree > 0) scanner_.fail("poly() and scale() are for covariates");
      if (!scanner_.accept("~")) scanner_.fail("expected '~', as in 'welfare ~ a + b'");
    }
    result_.terms = sum();
    if (!scanner_.finished()) {
      scanner_.fail(
          "expected +, -, * or :. Put arithmetic inside I(), and a name that has spaces "
          "or symbols in backquotes");
    }
    std::ranges::stable_sort(result_.terms, {}, &formula_term::size);
    result_.columns = scanner_.columns();
    result_.area_means = scanner_.area_means();
    return std::move(result_);
  }

 private:
  static constexpr std::size_t most_terms = 2000;

  term_list sum() {
    const formula_scanner::nesting guard{scanner_};
    term_list terms;
    scanner_.accept("+");
    bool adding = !scanner_.accept("-");
    do {
      if (const std::optional<double> value = scanner_.number()) {
        if (*value != 0 && *value != 1) scanner_.fail("a number among the terms must be 0 or 1");
        result_.intercept = (*value == 1) == adding;
      } else if (adding) {
        terms = unite(std::move(terms), product());
      } else {
        for (const formula_term& term : product()) std::erase(terms, term);
      }
      adding = scanner_.accept("+");
    } while (adding || scanner_.accept("-"));
    return terms;
  }

  term_list product() {
    term_list terms = interaction();
    while (scanner_.accept("*")) {
      const term_list right = interaction();
      const term_list both = cross(terms, right);
      terms = unite(unite(std::move(terms), right), both);
    }
    return terms;
  }

  term_list interaction() {
    term_list terms = power();
    while (scanner_.accept(":")) terms = cross(terms, power());
    return terms;
  }

  term_list power() {
    const int earlier_dots = result_.dots;
    const term_list base = atom();
    term_list terms = base;
    if (!scanner_.accept("^")) return terms;
    const std::optional<double> order = scanner_.number();
    // A dot may stand for fewer than two columns.
    if (base.size() < 2 && result_.dots == earlier_dots)
      scanner_.fail("for a power of a covariate, write I(a^2)");
    if (!order || *order < 1 || *order > 20 || *order != std::floor(*order)) {
      scanner_.fail("expected the order of the interactions, a whole number from 1 to 20");
    }
    for (int i = 1; i < *order; ++i) terms = unite(terms, cross(terms, base));
    return terms;
  }

  term_list atom() {
    if (scanner_.accept("(")) {
      term_list terms = sum();
      if (scanner_.peek() == '|') scanner_.fail("leave out the random effect; the area gives it");
      scanner_.expect(")");
      return terms;
    }
    if (!scanner_.accept_dot()) return {term_of(scanner_.variable())};
    if (others_ == nullptr) scanner_.fail("'.' is not supported here; list the covariates");
    ++result_.dots;
    term_list terms;
    for (const std::string& column : *others_) {
      if (std::ranges::count(response_columns_, column) == 0)
        terms.push_back(term_of(scanner_.plain_variable(column)));
    }
    return terms;
  }

  formula_term term_of(formula_variable variable) {
    if (result_.response && variable.name == result_.response->name) {
      scanner_.fail("the response ", in_quotes(variable.name), " is also a covariate; remove it");
    }
    std::vector<formula_variable>& known = result_.variables;
    const auto position = static_cast<int>(
        std::ranges::find(known, variable.name, &formula_variable::name) - known.begin());
    if (position == std::ssize(known)) known.push_back(std::move(variable));
    return {position};
  }

  [[nodiscard]] term_list unite(term_list terms, const term_list& more) {
    spend(terms.size() / 8 + more.size());
    std::set<formula_term> seen(terms.begin(), terms.end());
    for (const formula_term& term : more) {
      if (seen.insert(term).second) terms.push_back(term);
    }
    if (terms.size() > most_terms)
      scanner_.fail("it expands to more than ", most_terms, " terms; use fewer");
    return terms;
  }

  [[nodiscard]] term_list cross(const term_list& left, const term_list& right) {
    spend(left.size() * right.size());
    term_list terms;
    for (const formula_term& a : left) {
      for (const formula_term& b : right) {
        std::ranges::set_union(a, b, std::back_inserter(terms.emplace_back()));
      }
    }
    return unite({}, terms);
  }

  /// Products can take long to expand even if few terms come of them.
  void spend(std::size_t steps) {
    steps_ += steps;
    if (steps_ > 200 * most_terms)
      scanner_.fail("its products are too large to expand; use fewer terms");
  }

  formula_scanner scanner_;
  const std::vector<std::string>* others_;
  std::vector<std::string> response_columns_;
  parsed_formula result_;
  std::size_t steps_ = 0;
};

}  // namespace smallarea::detail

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
