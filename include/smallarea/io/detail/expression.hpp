#pragma once

#include <array>
#include <cmath>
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

inline constexpr std::array<unary_function, 8> formula_functions{{
    {"I", [](double x) { return x; }},
    {"log", [](double x) { return std::log(x); }},
    {"log2", [](double x) { return std::log2(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"abs", [](double x) { return std::abs(x); }},
}};

inline constexpr int comparison_precedence = 1;
inline constexpr int power_precedence = 4;

/// Longer symbols come before their prefixes.
inline constexpr std::array<binary_operator, 11> formula_operators{{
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
    {"^", "^", 4, [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }},
}};

/// A step of a program for a stack machine. It pushes a column's value or a constant, or applies a
/// function.
struct instruction {
  int column = -1;
  double constant = 0;
  double (*unary)(double) = nullptr;
  double (*binary)(double, double) = nullptr;
};

/// A variable of a formula: a column, factor(column), or arithmetic on columns.
struct formula_variable {
  std::string name;  ///< As R prints it.
  std::vector<instruction> program;
  bool factor = false;
  bool logical = false;  ///< A comparison, whose coefficient's name ends in TRUE.
  bool plain = false;    ///< Just a column's name.

  /// `inputs` are the values of the formula's columns.
  double evaluate(const std::vector<double>& inputs, std::vector<double>& stack) const {
    stack.clear();
    for (const instruction& step : program) {
      if (step.binary != nullptr) {
        const double right = stack.back();
        stack.pop_back();
        // A comparison must not turn an undefined value into a 0.
        const bool defined = !std::isnan(stack.back()) && !std::isnan(right);
        stack.back() = defined ? step.binary(stack.back(), right) : std::nan("");
      } else if (step.unary != nullptr) {
        stack.back() = step.unary(stack.back());
      } else {
        stack.push_back(step.column >= 0 ? inputs[step.column] : step.constant);
      }
    }
    return stack.back();
  }
};

}  // namespace smallarea::detail
