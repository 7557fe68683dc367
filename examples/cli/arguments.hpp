#pragma once

#include <cstdint>
#include <initializer_list>
#include <map>
#include <optional>
#include <smallarea/core/error.hpp>
#include <string>
#include <vector>

namespace smallarea::cli {

/// The options on a command line. A value of the wrong form throws input_error.
class arguments {
 public:
  void set(const std::string& name, std::vector<std::string> values);

  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  [[nodiscard]] std::string text(const std::string& name, const std::string& fallback = {}) const;

  /// Every value of an option that may be repeated.
  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const;

  /// The items of a comma-separated list.
  [[nodiscard]] std::vector<std::string> list(const std::string& name) const;

  [[nodiscard]] double number(const std::string& name, double fallback,
                              number_rule rule = number_rule::finite) const;
  [[nodiscard]] std::optional<double> positive(const std::string& name) const {
    return has(name) ? std::optional{number(name, 0, number_rule::positive)} : std::nullopt;
  }
  [[nodiscard]] int integer(const std::string& name, int fallback, int least,
                            int most = 2'000'000'000) const;
  [[nodiscard]] std::uint64_t seed() const;

  /// The position of the option's value among `names`; the first is the default.
  [[nodiscard]] std::size_t choice(const std::string& name,
                                   const std::vector<std::string>& names) const;

  /// The enumerator whose to_string() is the option's value; the first is the default.
  template <class Enum>
  requires std::is_enum_v<Enum>
  [[nodiscard]] Enum choice(const std::string& name, std::initializer_list<Enum> choices) const {
    std::vector<std::string> names;
    for (const Enum candidate : choices) names.emplace_back(to_string(candidate));
    return choices.begin()[choice(name, names)];
  }

  /// Refuses options that would have no effect; `circumstance` is such as "with --bootstrap 0".
  void forbid(const std::vector<std::string>& names, std::string_view circumstance) const;

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

}  // namespace smallarea::cli
