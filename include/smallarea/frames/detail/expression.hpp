#pragma once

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

inline constexpr std::array<unary_function, 9> formula_functions{{
    {"I", [](double x) { return x; }},
    {"log", [](double x) { return std::log(x); }},
    {"log2", [](double x) { return std::log2(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"abs", [](double x) { return std::abs(x); }},
    {"asin", [](double x) { return std::asin(x); }},
}};

inline constexpr int comparison_precedence = 1;
inline constexpr int power_precedence = 5;

/// Longer symbols come before their prefixes.
inline constexpr std::array<binary_operator, 13> formula_operators{{
    {"<=", " <= ", 1, [](double a, double b) { return a <= b ? 1.0 : 0.0; }},
    {">=", " >= ", 1, [](double a, double b) { return a >= b ? 1.0 : 0.0; }},
    {"==", " == ", 1, [](double a, double b) { return a == b ? 1.0 : 0.0; }},
    {"!=", " != ", 1, [](double a, double b) { return a != b ? 1.0 : 0.0; }},
    {"<", " < ", 1, [](double a, double b) { return a < b ? 1.0 : 0.0; }},
    {">", " > ", 1, [](double a, double b) { return a > b ? 1.0 : 0.0; }},
    {"+", " + ", 2, [](double a, double b) { return a + b; }},
    {"-", " - ", 2, [](double a, double b) { return a - b; }},
    {"*", " * ", 3, [](double a, double b) { return a * b; }},
    {"/", "/", 3, [](double a, double b) { return a / b; }},
    {"%%", "%%", 4, [](double a, double b) { return a - b * std::floor(a / b); }},
    {"%/%", "%/%", 4, [](double a, double b) { return std::floor(a / b); }},
    {"^", "^", 5, [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }},
}};

/// A step of a program for a stack machine. It pushes a column's value or a constant, or applies a
/// function.
struct instruction {
  int column = -1;
  double constant = 0;
  double (*unary)(double) = nullptr;
  double (*binary)(double, double) = nullptr;
  std::optional<std::string>
      text{};  ///< With a column: push 1 where its label is this, and else 0.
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
