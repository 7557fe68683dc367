#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <smallarea/core/error.hpp>
#include <string_view>

namespace smallarea::detail {

constexpr bool is_missing(std::string_view cell) {
  return cell.size() <= 3 &&
         (cell.empty() || cell == "NA" || cell == "N/A" || cell == "." || cell == "NaN");
}

inline std::optional<double> parse_general_number(std::string_view cell) {
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  double value = 0;
  const char* const end = cell.data() + cell.size();
  const std::from_chars_result read = std::from_chars(cell.data(), end, value);
  if (read.ec != std::errc{} || read.ptr != end || !is_finite(value)) return std::nullopt;
  return value;
}

/// The finite number that a whole cell spells, correctly rounded.
inline std::optional<double> parse_number(std::string_view cell) {
  static constexpr std::array<double, 16> powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  // Up to 15 digits and their power of ten are both exact, so one division rounds correctly.
  if (cell.empty() || cell.size() > 15) return parse_general_number(cell);
  const char* const end = cell.data() + cell.size();
  const bool negative = cell[0] == '-';
  const char* const first = cell.data() + (negative ? 1 : 0);
  const char* next = first;
  std::int64_t digits = 0;
  for (; next != end && is_digit(*next); ++next) digits = digits * 10 + (*next - '0');
  if (next == first) return parse_general_number(cell);
  const char* point = end;
  if (next != end && *next == '.') {
    point = ++next;
    for (; next != end && is_digit(*next); ++next) digits = digits * 10 + (*next - '0');
  }
  if (next != end) return parse_general_number(cell);
  return static_cast<double>(negative ? -digits : digits) / powers[end - point];
}

/// True of numbers in any country's notation, such as "1 234,5".
constexpr bool resembles_number(std::string_view cell) {
  return cell.find_first_of("0123456789") != std::string_view::npos &&
         cell.find_first_not_of("0123456789+-.,' %$") == std::string_view::npos;
}

/// A place in a file.
struct cell_place {
  std::string_view file;
  index line;
  std::string_view column;

  template <message_part... Parts>
  [[noreturn]] void reject(const Parts&... parts) const {
    detail::reject(file, ", line ", line, ", column ", in_quotes(column), ": ", parts...);
  }
};

[[noreturn]] inline void reject_number(std::string_view cell, const cell_place& place,
                                       number_rule rule) {
  place.reject("found ", in_quotes(cell), "; expected ", describe(rule),
               resembles_number(cell) && !parse_number(cell)
                   ? ", with a decimal point and no thousands separator"
                   : "",
               ". Correct the cell");
}

inline double require_number(std::string_view cell, const cell_place& place,
                             number_rule rule = number_rule::finite) {
  const std::optional<double> value = parse_number(cell);
  if (!value || !satisfies(*value, rule)) reject_number(cell, place, rule);
  return *value;
}

/// Counts the rows that have a missing cell, and remembers the first.
struct missing_cells {
  index rows = 0;
  index first_line = 0;
  std::string first_column;

  void add(index line, std::string_view column) {
    if (rows++ > 0) return;
    first_line = line;
    first_column = column;
  }

  void merge(const missing_cells& later) {
    if (rows == 0) {
      *this = later;
    } else {
      rows += later.rows;
    }
  }

  [[nodiscard]] std::string describe(std::string_view file) const {
    return message(counted(rows, "row"), " of ", file,
                   " with a missing value (the first is on line ", first_line, ", column ",
                   in_quotes(first_column), ")");
  }

  void reject_any(std::string_view file) const {
    if (rows == 0) return;
    reject("found ", describe(file), ". Fill the cells in, or drop such rows (--drop-missing)");
  }
};

}  // namespace smallarea::detail
