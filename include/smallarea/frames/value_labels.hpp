#pragma once

#include <map>
#include <smallarea/frames/detail/numbers.hpp>

namespace smallarea {

/// The names of a coded column's values, as Stata, SPSS and R's factors have them.
class value_labels {
 public:
  value_labels() = default;
  value_labels(std::initializer_list<std::pair<const double, std::string>> labels)
      : value_labels{std::map<double, std::string>(labels)} {}

  explicit value_labels(std::map<double, std::string> labels) : given_{std::move(labels)} {
    std::erase_if(given_, [](const auto& entry) { return entry.second.empty(); });
    std::map<std::string_view, int> uses;
    for (const auto& entry : given_) ++uses[entry.second];
    for (const auto& [code, label] : given_)
      names_[code] = uses[label] > 1 ? label + " (" + detail::number_label(code) + ')' : label;
  }

  [[nodiscard]] const std::map<double, std::string>& given() const { return given_; }

  /// A code's label, with the code added if two share one; null if it has none.
  [[nodiscard]] const std::string* name(double code) const {
    const auto found = names_.find(code);
    return found == names_.end() ? nullptr : &found->second;
  }

 private:
  std::map<double, std::string> given_;
  std::map<double, std::string> names_;
};

}  // namespace smallarea
