#pragma once

#include <memory>
#include <smallarea/core/detail/text.hpp>
#include <smallarea/core/finding.hpp>
#include <stdexcept>

namespace smallarea {

/// Data or options that cannot be used. The message gives the place, the value and the remedy.
class input_error : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;

  explicit input_error(const finding& cause)
      : std::invalid_argument{cause.message}, cause_{std::make_shared<const finding>(cause)} {}

  /// The same as a finding, whose code is "bad-input" unless there is a more exact one.
  [[nodiscard]] finding cause() const {
    finding found = cause_ ? *cause_ : finding{"bad-input", what()};
    found.level = severity::error;
    return found;
  }

 private:
  std::shared_ptr<const finding> cause_;
};

/// Valid input for which no usable fit exists. Boundary estimates and slow convergence are not
/// errors: they are reported in the result.
class fit_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;

  [[nodiscard]] finding cause() const {
    return {.code = "fit-failed", .message = what(), .level = severity::error};
  }
};

/// What every number in a column must satisfy.
enum class number_rule { finite, non_negative, positive };

namespace detail {

[[noreturn]] SMALLAREA_NOINLINE inline void throw_input_error(
    const char* code, std::initializer_list<message_piece> pieces) {
  throw input_error{finding{code, message_piece::joined(pieces)}};
}

template <message_part... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw_input_error("bad-input", {parts...});
}

template <message_part... Parts>
[[noreturn]] void reject_as(const char* code, const Parts&... parts) {
  throw_input_error(code, {parts...});
}

inline void require_length(std::string_view function, std::string_view argument, index_t length,
                           index_t expected) {
  if (length != expected) {
    reject(function, ": ", argument, " has length ", length, "; expected ", expected);
  }
}

inline void require_at_least(std::string_view function, std::string_view option, index_t value,
                             index_t least) {
  if (value < least) reject(function, ": ", option, " = ", value, "; expected at least ", least);
}

template <real_scalar Real>
bool satisfies(const Real& value, number_rule rule) {
  return is_finite(value) && (rule == number_rule::finite || value > 0 ||
                              (rule == number_rule::non_negative && value == 0));
}

constexpr std::string_view describe(number_rule rule) {
  if (rule == number_rule::positive) return "a finite number above zero";
  return rule == number_rule::non_negative ? "a finite number, zero or above" : "a finite number";
}

inline void require_prior(std::string_view parameter, double value) {
  if (!satisfies(value, number_rule::positive))
    reject("the prior's ", parameter, " is ", value, "; expected a number above zero");
}

template <real_scalar Real>
void require(std::string_view function, std::string_view argument, index_t position,
             const Real& value, number_rule rule) {
  if (!satisfies(value, rule)) {
    reject(function, ": ", argument, '[', position, "] = ", value, "; expected ", describe(rule));
  }
}

}  // namespace detail
}  // namespace smallarea
