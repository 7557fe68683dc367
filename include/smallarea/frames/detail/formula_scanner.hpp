#pragma once

#include <smallarea/core/detail/read_real.hpp>
#include <smallarea/core/detail/utf8.hpp>
#include <smallarea/frames/detail/expression.hpp>

namespace smallarea::detail {

constexpr bool starts_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '.' || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

constexpr bool continues_name(char c) { return starts_name(c) || is_digit(c); }

/// A column's name as a formula must spell it.
inline std::string formula_name(const std::string& column) {
  const bool bare = !column.empty() && starts_name(column[0]) && column != "." &&
                    std::ranges::all_of(column, continues_name);
  return bare ? column : '`' + column + '`';
}

/// Reads a formula's tokens and variables, and collects the columns that they use.
class formula_scanner {
 public:
  explicit formula_scanner(std::string_view text) : text_{text} {
    if (text.size() > 100'000)
      reject("the formula is longer than 100,000 characters; use fewer terms");
  }

  /// Counts the depth of the parser's recursion while it is alive.
  class nesting {
   public:
    explicit nesting(formula_scanner& scanner) : depth_{scanner.depth_} {
      if (++depth_ > deepest) scanner.fail("it nests more than ", deepest, " deep; simplify it");
    }
    nesting(const nesting&) = delete;
    nesting& operator=(const nesting&) = delete;
    ~nesting() { --depth_; }

   private:
    static constexpr int deepest = 100;
    int& depth_;
  };

  template <message_part... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    reject("the formula ", in_quotes(text_), ", ",
           at_ < text_.size() ? message("at character ", at_ + 1) : "at its end", ": ", parts...);
  }

  /// The next character that is not a space, or 0 at the end.
  char peek() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool finished() { return peek() == '\0' && at_ == text_.size(); }

  bool accept(std::string_view symbol) {
    peek();
    if (!text_.substr(at_).starts_with(symbol)) return false;
    at_ += symbol.size();
    return true;
  }

  void expect(std::string_view symbol) {
    if (!accept(symbol)) fail("expected ", in_quotes(symbol));
  }

  std::optional<double> number() {
    if (!is_digit(peek()) &&
        !(peek() == '.' && at_ + 1 < text_.size() && is_digit(text_[at_ + 1]))) {
      return std::nullopt;
    }
    double value = 0;
    const std::from_chars_result read =
        read_real(text_.data() + at_, text_.data() + text_.size(), value);
    if (read.ec != std::errc{}) fail("the number is out of range");
    at_ = read.ptr - text_.data();
    if (at_ < text_.size() && starts_name(text_[at_])) {
      fail("put a name that begins with a digit in backquotes");
    }
    return value;
  }

  /// A column, or a function of columns.
  formula_variable variable() {
    formula_variable result;
    const std::string word = name();
    if (!accept("(")) {
      result = plain_variable(word);
    } else if (word == "factor" || word == "as.factor") {
      result.factor = true;
      result.name = word + '(' + push_column(name(), result) + ')';
      expect(")");
    } else if (word == "poly" || word == "scale") {
      result.name = polynomial(word, result);
    } else {
      result.name = call(word, result);
    }
    return result;
  }

  /// True, and past it, if the next token is the "." that stands for all other columns.
  bool accept_dot() {
    return peek() == '.' && (at_ + 1 == text_.size() || !continues_name(text_[at_ + 1])) &&
           accept(".");
  }

  formula_variable plain_variable(const std::string& column) {
    formula_variable result{.name = {}, .program = {}, .plain = true};
    result.name = push_column(column, result);
    return result;
  }

  [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }
  /// The x of each area_mean(x), which is read from a column of that whole name.
  [[nodiscard]] const std::vector<std::string>& area_means() const { return area_means_; }

 private:
  std::string name() {
    const std::size_t first = (peek(), at_);
    if (accept("`")) {
      const std::size_t close = text_.find('`', at_);
      if (close == std::string_view::npos || close == at_)
        fail("expected a name and a closing backquote");
      at_ = close + 1;
      return std::string{text_.substr(first + 1, close - first - 1)};
    }
    if (!starts_name(peek())) fail("expected a column's name");
    while (at_ < text_.size() && continues_name(text_[at_])) ++at_;
    if (text_.substr(first, at_ - first) == ".")
      fail("'.' stands for whole terms, as in 'y ~ . - a'");
    return std::string{text_.substr(first, at_ - first)};
  }

  // These append to the variable's program, and return the text that they read as R prints it.

  std::string push_column(const std::string& column, formula_variable& into) {
    const auto position = static_cast<int>(std::ranges::find(columns_, column) - columns_.begin());
    if (position == std::ssize(columns_)) columns_.push_back(column);
    into.program.push_back({.column = position});
    return formula_name(column);
  }

  std::string polynomial(const std::string& function, formula_variable& into) {
    std::string text = function + '(' + arithmetic(comparison_precedence, into);
    into.logical = false;
    into.degree = 1;
    if (function == "scale") into.kind = formula_variable::basis::standardised;
    if (function == "poly") {
      expect(",");
      const bool named = accept("degree") && accept("=");
      const double degree = number().value_or(0);
      if (degree < 1 || degree > 10 || degree != std::floor(degree))
        fail("expected the degree, a whole number from 1 to 10");
      into.degree = static_cast<int>(degree);
      text += message(named ? ", degree = " : ", ", into.degree);
      if (accept(",")) {
        if (!accept("raw") || !accept("=") || !(accept("TRUE") || accept("T")))
          fail("expected 'raw = TRUE'");
        into.kind = formula_variable::basis::raw;
        text += ", raw = TRUE";
      }
    }
    expect(")");
    return text + ')';
  }

  std::string area_mean(formula_variable& into) {
    formula_variable inner;
    const std::size_t known = columns_.size();
    const std::size_t means = area_means_.size();
    const std::string argument = arithmetic(comparison_precedence, inner);
    expect(")");
    if (area_means_.size() > means) fail("area_mean() cannot hold another");
    columns_.resize(known);
    if (std::ranges::count(area_means_, argument) == 0) area_means_.push_back(argument);
    push_column("area_mean(" + argument + ')', into);
    into.logical = false;
    return "area_mean(" + argument + ')';
  }

  /// After `column ==` or `column !=`, whose operator then compares the result with 1.
  std::string compared_text(const binary_operator& op, formula_variable& into) {
    instruction& last = into.program.back();
    if ((op.symbol != "==" && op.symbol != "!=") || last.column < 0 || last.text)
      fail("text can only follow a column's name and == or !=");
    const std::size_t close = text_.find(text_[at_], at_ + 1);
    if (close == std::string_view::npos) fail("expected a closing quote");
    std::string text{trim(text_.substr(at_ + 1, close - at_ - 1))};
    if (normalise_text(text)) fail("expected text in UTF-8");
    last.text = text;
    at_ = close + 1;
    into.program.push_back({.constant = 1});
    const char quote = text.find('"') == std::string::npos ? '"' : '\'';
    return quote + text + quote;
  }

  std::string call(const std::string& function, formula_variable& into) {
    if (function == "area_mean") return area_mean(into);
    const auto* const found = std::ranges::find(formula_functions, function, &unary_function::name);
    if (found == formula_functions.end()) {
      fail("the function ", in_quotes(function),
           " is not supported here; use I, log, log2, log10, log1p, exp, sqrt, abs, asin or "
           "area_mean, or for a whole term factor, poly or scale");
    }
    const std::string argument = arithmetic(comparison_precedence, into);
    expect(")");
    if (function != "I") into.logical = false;
    into.program.push_back({.unary = found->apply});
    return function + '(' + argument + ')';
  }

  std::string arithmetic(int lowest_precedence, formula_variable& into) {
    const nesting guard{*this};
    std::string text = operand(into);
    for (;;) {
      const auto* const found =
          std::ranges::find_if(formula_operators, [&](const binary_operator& op) {
            return op.precedence >= lowest_precedence && accept(op.symbol);
          });
      if (found == formula_operators.end()) return text;
      text += found->printed;
      text += peek() == '"' || peek() == '\''
                  ? compared_text(*found, into)
                  : arithmetic(std::min(found->precedence + 1, power_precedence), into);
      into.program.push_back({.binary = found->apply});
      into.logical = found->precedence == comparison_precedence;
    }
  }

  std::string operand(formula_variable& into) {
    if (accept("-")) {
      const std::string text = arithmetic(power_precedence, into);
      into.program.push_back({.unary = [](double x) { return -x; }});
      into.logical = false;
      return '-' + text;
    }
    if (accept("(")) {
      const std::string text = arithmetic(comparison_precedence, into);
      expect(")");
      return '(' + text + ')';
    }
    if (const std::optional<double> value = number()) {
      into.program.push_back({.constant = *value});
      return format_number(*value, 15);
    }
    const std::string word = name();
    return accept("(") ? call(word, into) : push_column(word, into);
  }

  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
  std::vector<std::string> columns_;
  std::vector<std::string> area_means_;
};

}  // namespace smallarea::detail
