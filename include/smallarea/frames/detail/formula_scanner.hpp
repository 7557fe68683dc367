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

/// The position after the bracket that closes the first one from `start` on, or npos.
inline std::size_t call_end(std::string_view text, std::size_t start) {
  int depth = 0;
  for (std::size_t at = start; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '`') at = std::min(text.find(c, at + 1), text.size());
    if (c == '(') ++depth;
    if (c == ')' && --depth == 0) return at + 1;
  }
  return std::string_view::npos;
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
    const std::size_t start = (peek(), at_);
    const std::string word = name();
    if (!accept("(")) {
      result = plain_variable(word);
    } else if (word == "recode") {
      result.factor = true;
      result.name = computed_column(start, result);
    } else if (word == "factor" || word == "as.factor") {
      result.factor = true;
      const std::size_t inner = (peek(), at_);
      const std::string column = name();
      result.name = word + '(' +
                    (accept("(") ? computed_column(inner, result) : push_column(column, result)) +
                    ')';
      if (!accept(")"))
        fail("expected ')'. Put arithmetic inside I(), as in factor(I(age %/% 10))");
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

  /// The text between double or single quotes, if that comes next.
  std::optional<std::string> quoted() {
    if (peek() != '"' && peek() != '\'') return std::nullopt;
    const std::size_t close = text_.find(text_[at_], at_ + 1);
    if (close == std::string_view::npos) fail("expected a closing quote");
    std::string text{trim(text_.substr(at_ + 1, close - at_ - 1))};
    if (normalise_text(text)) fail("expected text in UTF-8");
    at_ = close + 1;
    return text;
  }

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

 private:
  // These append to the variable's program, and return the text that they read as R prints it.

  std::string push_column(const std::string& column, formula_variable& into) {
    const auto position = static_cast<int>(std::ranges::find(columns_, column) - columns_.begin());
    if (position == std::ssize(columns_)) columns_.push_back(column);
    into.program.push_back({.column = position});
    return formula_name(column);
  }

  /// A call that gives categories, and is open since `start`. It counts as a column, whose name is
  /// the call as it was typed.
  std::string computed_column(std::size_t start, formula_variable& into) {
    at_ = call_end(text_, start);
    if (at_ > text_.size()) fail("expected ')'");
    std::string call{text_.substr(start, at_ - start)};
    if (!is_call(call))
      fail(in_quotes(call), " is not supported here. To merge categories, use recode()");
    push_column(call, into);
    return call;
  }

  std::string polynomial(const std::string& function, formula_variable& into) {
    std::string text = function + '(' + arithmetic(lowest_precedence, into);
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
    const std::string argument = arithmetic(lowest_precedence, inner);
    expect(")");
    if (area_means_.size() > means) fail("area_mean() cannot hold another");
    columns_.resize(known);
    if (std::ranges::count(area_means_, argument) == 0) area_means_.push_back(argument);
    push_column("area_mean(" + argument + ')', into);
    into.logical = false;
    return "area_mean(" + argument + ')';
  }

  /// After `column ==` or `column !=`, whose operator then compares the result with 1.
  std::string compared_text(const std::string& text, formula_variable& into) {
    into.program.back().text = text;
    into.program.push_back({.constant = 1});
    const char quote = text.find('"') == std::string::npos ? '"' : '\'';
    return quote + text + quote;
  }

  static bool is_column(const instruction& step) {
    return step.column >= 0 && !step.text && step.kind == instruction::form::plain;
  }

  /// After `column %in%`. It is the same as comparisons joined by |.
  std::string listed_values(formula_variable& into) {
    const instruction column = into.program.back();
    if (!is_column(column) || !accept("c") || !accept("("))
      fail("expected a column and its values, as in a %in% c(1, 2)");
    std::string items;
    do {
      if (!items.empty()) into.program.push_back(column);
      const std::optional<std::string> text = quoted();
      const std::string item =
          text ? compared_text(*text, into) : arithmetic(comparison_precedence + 1, into);
      into.program.push_back({.binary = equal});
      if (!items.empty()) into.program.push_back({.binary = either});
      (items += items.empty() ? "" : ", ") += item;
    } while (accept(","));
    expect(")");
    return "c(" + items + ')';
  }

  std::string arguments(int count, formula_variable& into) {
    std::string text = arithmetic(lowest_precedence, into);
    for (int k = 1; k < count; ++k) {
      expect(",");
      text += ", " + arithmetic(lowest_precedence, into);
    }
    expect(")");
    return '(' + text + ')';
  }

  std::string call(const std::string& function, formula_variable& into) {
    if (function == "area_mean") return area_mean(into);
    const auto* const found = std::ranges::find(formula_functions, function, &unary_function::name);
    const bool extreme = function == "pmin" || function == "pmax";
    if (found == formula_functions.end() && !extreme && function != "ifelse" &&
        function != "is.na") {
      fail("the function ", in_quotes(function),
           " is not supported here; use I, log, log2, log10, log1p, exp, sqrt, abs, asin, floor, "
           "pmin, pmax, ifelse, "
           "is.na, recode or area_mean, or for a whole term factor, poly or scale");
    }
    std::string text = function + arguments(extreme ? 2 : function == "ifelse" ? 3 : 1, into);
    if (function != "I") into.logical = function == "is.na";
    if (function == "is.na") {
      if (!is_column(into.program.back())) fail("is.na() takes a column's name");
      into.program.back().kind = instruction::form::missing;
    } else if (function == "ifelse") {
      into.program.push_back({.kind = instruction::form::choice});
    } else if (function == "pmin") {
      into.program.push_back({.binary = [](double a, double b) { return std::min(a, b); }});
    } else if (function == "pmax") {
      into.program.push_back({.binary = [](double a, double b) { return std::max(a, b); }});
    } else {
      into.program.push_back({.unary = found->apply});
    }
    return text;
  }

  std::string arithmetic(int least_precedence, formula_variable& into) {
    const nesting guard{*this};
    std::string text = operand(into);
    for (;;) {
      const auto* const found =
          std::ranges::find_if(formula_operators, [&](const binary_operator& op) {
            return op.precedence >= least_precedence && accept(op.symbol);
          });
      if (found == formula_operators.end()) {
        if (least_precedence == lowest_precedence && peek() == '=') fail("write == to compare");
        return text;
      }
      const bool logical = found->precedence < comparison_precedence;
      if (logical) accept(found->symbol);  // && and || mean the same.
      text += found->printed;
      if (found->apply == nullptr) {
        text += listed_values(into);
        into.logical = true;
        continue;
      }
      const std::optional<std::string> compared = quoted();
      if (compared &&
          ((found->symbol != "==" && found->symbol != "!=") || !is_column(into.program.back())))
        fail("text can only follow a column's name and == or !=");
      text += compared ? compared_text(*compared, into)
                       : arithmetic(std::min(found->precedence + 1, power_precedence), into);
      into.program.push_back(
          {.binary = found->apply,
           .kind = logical ? instruction::form::logical : instruction::form::plain});
      into.logical = found->precedence <= comparison_precedence;
    }
  }

  std::string operand(formula_variable& into) {
    if (accept("!")) {
      const std::string text = arithmetic(comparison_precedence, into);
      into.program.push_back({.unary = [](double x) { return std::isnan(x) ? x : equal(x, 0); }});
      into.logical = true;
      return '!' + text;
    }
    if (accept("-")) {
      const std::string text = arithmetic(power_precedence, into);
      into.program.push_back({.unary = [](double x) { return -x; }});
      into.logical = false;
      return '-' + text;
    }
    if (accept("(")) {
      const std::string text = arithmetic(lowest_precedence, into);
      expect(")");
      return '(' + text + ')';
    }
    if (const std::optional<double> value = number()) {
      into.program.push_back({.constant = *value});
      return format_number(*value, 15);
    }
    const std::size_t start = at_;
    std::string word = name();
    if (accept("(")) return word == "recode" ? computed_column(start, into) : call(word, into);
    if (text_[start] == '`' || (word != "TRUE" && word != "FALSE")) return push_column(word, into);
    into.program.push_back({.constant = word == "TRUE" ? 1.0 : 0.0});
    return word;
  }

  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
  std::vector<std::string> columns_;
  std::vector<std::string> area_means_;
};

}  // namespace smallarea::detail
