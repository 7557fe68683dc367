#pragma once

#include <map>
#include <smallarea/frames/frame.hpp>

namespace smallarea::cli {

/// The report's words and its way of writing numbers. Everything that it gives is plain text.
class phrasebook {
 public:
  /// In English.
  phrasebook();

  /// Takes other words from the columns `key` and `text`.
  void translate(const frame& table);
  /// Every phrase, in that form.
  [[nodiscard]] frame table() const;

  [[nodiscard]] bool has(const std::string& key) const { return texts_.contains(key); }
  /// A phrase, with the values in the place of {1}, {2} and so on.
  [[nodiscard]] std::string operator()(const std::string& key,
                                       const std::vector<std::string>& values = {}) const;

  /// Three digits, or all of the whole part. It is empty for NaN.
  [[nodiscard]] std::string number(double value, int digits = 3) const;
  /// Of a fraction, to a tenth of a point; or to two digits, if it is under one point.
  [[nodiscard]] std::string points(double value) const;
  [[nodiscard]] std::string percent(double value) const;

 private:
  [[nodiscard]] std::string localised(const std::string& digits) const;

  std::map<std::string, std::string> texts_;
  std::string thousands_mark_ = ",";
  std::string decimal_mark_ = ".";
};

}  // namespace smallarea::cli
