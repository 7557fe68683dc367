#pragma once

#include <charconv>
#include <smallarea/core/error.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace smallarea {

/// A quantity to estimate for each area.
class indicator {
 public:
  enum class family { mean, fgt };

  /// Mean welfare.
  static indicator mean() { return {family::mean, 0, "mean"}; }

  /// Foster-Greer-Thorbecke: alpha = 0 is the poverty rate, 1 the gap and 2 the severity.
  static indicator fgt(double alpha) {
    if (!detail::satisfies(alpha, number_rule::non_negative)) {
      detail::reject("fgt: alpha = ", alpha, "; expected a finite number, zero or above");
    }
    return {family::fgt, alpha, "fgt" + detail::format_number(alpha, 10)};
  }

  /// The indicator with a name such as "mean", "fgt0" or "fgt1.5".
  static indicator named(std::string_view name) {
    if (name == "mean") return mean();
    double number = 0;
    const auto follows = [&](std::string_view prefix) -> bool {
      if (!name.starts_with(prefix)) return false;
      const char* const end = name.data() + name.size();
      const std::from_chars_result read = std::from_chars(name.data() + prefix.size(), end, number);
      return read.ec == std::errc{} && read.ptr == end;
    };
    if (follows("fgt")) return fgt(number);
    detail::reject("unknown indicator ", detail::in_quotes(name),
                   "; expected mean, or fgt and its alpha, such as fgt0 or fgt1.5");
  }

  [[nodiscard]] family kind() const { return kind_; }
  [[nodiscard]] double parameter() const { return parameter_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool needs_line() const { return kind_ == family::fgt; }

 private:
  indicator(family kind, double parameter, std::string name)
      : kind_{kind}, parameter_{parameter}, name_{std::move(name)} {}

  family kind_;
  double parameter_;
  std::string name_;
};

/// The mean and, where there is a poverty line, FGT0, FGT1 and FGT2.
inline std::vector<indicator> default_indicators(bool has_line) {
  if (!has_line) return {indicator::mean()};
  return {indicator::mean(), indicator::fgt(0), indicator::fgt(1), indicator::fgt(2)};
}

namespace detail {

/// The indicators asked for, or the defaults, once it is clear that they can be computed.
inline std::vector<indicator> resolve_indicators(std::vector<indicator> asked, bool has_line) {
  if (asked.empty()) return default_indicators(has_line);
  for (std::size_t i = 0; i < asked.size(); ++i) {
    if (asked[i].needs_line() && !has_line) {
      reject("the indicator ", asked[i].name(), " needs a poverty line; give one");
    }
    for (std::size_t j = 0; j < i; ++j) {
      if (asked[j].name() == asked[i].name()) {
        reject("the indicator ", asked[i].name(), " is listed twice; list it once");
      }
    }
  }
  return asked;
}

}  // namespace detail
}  // namespace smallarea
