#pragma once

#include <optional>
#include <ostream>
#include <smallarea/frames/detail/numbers.hpp>
#include <smallarea/io/detail/records.hpp>

namespace smallarea::detail {

inline constexpr int written_digits = 12;

/// Writes CSV a cell at a time, in the same bytes whatever the stream's locale.
class csv_writer {
 public:
  explicit csv_writer(std::ostream& out) : out_{out} {}

  csv_writer& operator<<(std::string_view text) {
    const bool guarded = looks_like_formula(text) && !parse_number(text);
    // A semicolon or a tab is quoted too, since some spreadsheets split at them.
    if (text.find_first_of(",;\t|\"\r\n") == std::string_view::npos)
      return guarded ? raw(message('\'', text)) : raw(text);
    std::string quoted = guarded ? "\"'" : "\"";
    for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
    return raw(quoted + '"');
  }

  template <std::integral Integer>
  csv_writer& operator<<(Integer value) {
    return raw(std::to_string(value));
  }

  /// Twelve digits: more than any estimate deserves, and too few to show the order of a sum.
  template <real_scalar Real>
  csv_writer& operator<<(const Real& value) {
    const auto number = static_cast<double>(value);
    if (std::abs(number) < 1e11 && number == std::floor(number))
      return *this << static_cast<long long>(number);
    return raw(is_finite(value) ? format_number(number, written_digits) : "");
  }

  template <message_part Value>
  csv_writer& operator<<(const std::optional<Value>& value) {
    return value ? *this << *value : raw("");
  }

  void end_row() {
    row_.back() = '\n';
    out_ << row_;
    row_.clear();
  }

  template <class... Cells>
  requires(sizeof...(Cells) > 0) void row(const Cells&... cells) {
    (*this << ... << cells).end_row();
  }

 private:
  csv_writer& raw(std::string_view text) {
    row_.append(text) += ',';
    return *this;
  }

  std::ostream& out_;
  std::string row_;
};

}  // namespace smallarea::detail
