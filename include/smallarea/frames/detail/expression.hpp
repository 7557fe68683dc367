#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace smallarea::detail {

struct unary_function {
  std::string_view name;
  double (*apply)(double);
};

struct binary_operator {
  std::string_view symbol;
  std::string_view printed;  ///< With the spaces that R puts in a coefficient's name.
  int precedence;
  double (*apply)(double, double);
};

inline constexpr std::array<unary_function, 10> formula_functions{{
    {"I", [](double x) { return x; }},
    {"log", [](double x) { return std::log(x); }},
    {"log2", [](double x) { return std::log2(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"abs", [](double x) { return std::abs(x); }},
    {"asin", [](double x) { return std::asin(x); }},
    {"floor", [](double x) { return std::floor(x); }},
}};

/// Those that the scanner reads in ways of their own.
inline constexpr std::array<std::string_view, 5> special_functions{"pmin", "pmax", "ifelse",
                                                                   "is.na", "recode"};

inline constexpr int lowest_precedence = 1;
inline constexpr int comparison_precedence = 3;
inline constexpr int power_precedence = 7;

inline double either(double a, double b) { return a != 0 || b != 0 ? 1 : 0; }
inline double equal(double a, double b) { return a == b ? 1 : 0; }

/// Longer symbols come before their prefixes.
inline constexpr std::array<binary_operator, 16> formula_operators{{
    {"|", " | ", 1, either},
    {"&", " & ", 2, [](double a, double b) { return a != 0 && b != 0 ? 1.0 : 0.0; }},
    {"<=", " <= ", 3, [](double a, double b) { return a <= b ? 1.0 : 0.0; }},
    {">=", " >= ", 3, [](double a, double b) { return a >= b ? 1.0 : 0.0; }},
    {"==", " == ", 3, equal},
    {"!=", " != ", 3, [](double a, double b) { return a != b ? 1.0 : 0.0; }},
    {"<", " < ", 3, [](double a, double b) { return a < b ? 1.0 : 0.0; }},
    {">", " > ", 3, [](double a, double b) { return a > b ? 1.0 : 0.0; }},
    {"+", " + ", 4, [](double a, double b) { return a + b; }},
    {"-", " - ", 4, [](double a, double b) { return a - b; }},
    {"*", " * ", 5, [](double a, double b) { return a * b; }},
    {"/", "/", 5, [](double a, double b) { return a / b; }},
    {"%in%", " %in% ", 6, nullptr},
    {"%%", "%%", 6, [](double a, double b) { return a - b * std::floor(a / b); }},
    {"%/%", "%/%", 6, [](double a, double b) { return std::floor(a / b); }},
    {"^", "^", 7, [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }},
}};

/// True of the call of a formula's function, such as I(a + b).
inline bool is_call(std::string_view text) {
  const std::string_view function = text.substr(0, text.find('('));
  return text.ends_with(')') &&
         (std::ranges::count(formula_functions, function, &unary_function::name) > 0 ||
          std::ranges::count(special_functions, function) > 0);
}

/// A step of a program for a stack machine. It pushes a column's value or a constant, or applies a
/// function.
struct instruction {
  int column = -1;
  double constant = 0;
  double (*unary)(double) = nullptr;
  double (*binary)(double, double) = nullptr;
  std::optional<std::string>
      text{};  ///< With a column: push 1 where its label is this, and else 0.
  /// `logical` is for & and |, which one operand may decide although the other is missing.
  /// `missing` pushes 1 where the column is missing, and `choice` is ifelse().
  enum class form { plain, logical, missing, choice } kind = form::plain;
};

/// A variable of a formula: a column, factor(column), or arithmetic on columns.
struct formula_variable {
  std::string name;  ///< As R prints it.
  std::vector<instruction> program;
  bool factor = false;
  bool logical = false;  ///< A comparison, whose coefficient's name ends in TRUE.
  bool plain = false;    ///< Just a column's name.

  /// For poly() and scale(), the number of columns that the program's value gives.
  int degree = 0;
  enum class basis { orthogonal, raw, standardised } kind = basis::orthogonal;
};

}  // namespace smallarea::detail
