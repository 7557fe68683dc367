#pragma once

#include <cstdint>
#include <smallarea/core/detail/read_real.hpp>
#include <smallarea/core/error.hpp>

namespace smallarea::detail {

/// What a file shows of its decimal mark. "1.234" and "1,234" could each be read in two ways: a
/// likely mark allows only the one in which it is the decimal mark, and an unknown one neither.
enum class notation { likely_point, point, likely_comma, comma, unknown };

inline std::optional<double> parse_general_number(std::string_view cell) {
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  double value = 0;
  const char* const end = cell.data() + cell.size();
  const std::from_chars_result read = read_real(cell.data(), end, value);
  if (read.ec != std::errc{} || read.ptr != end || !is_finite(value)) return std::nullopt;
  return value;
}

/// The commonest kind of number: a sign, digits and a point, in up to 15 characters. Those digits
/// and their power of ten are both exact, so one division rounds correctly. Anything else is NaN.
inline double parse_short_number(std::string_view cell) {
  static constexpr std::array<double, 16> powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  if (cell.empty() || cell.size() > 15) return not_a_number<double>();
  const char* const end = cell.data() + cell.size();
  const std::int64_t negative = cell[0] == '-' ? 1 : 0;
  const char* const first = cell.data() + negative;
  const char* next = first;
  std::int64_t digits = 0;
  for (; next != end && is_digit(*next); ++next) digits = digits * 10 + (*next - '0');
  if (next == first) return not_a_number<double>();
  const char* point = end;
  if (next != end && *next == '.') {
    point = ++next;
    for (; next != end && is_digit(*next); ++next) digits = digits * 10 + (*next - '0');
  }
  // Signs are unpredictable, so they are applied without a branch.
  return next != end ? not_a_number<double>()
                     : static_cast<double>(digits * (1 - 2 * negative)) / powers[end - point];
}

/// The finite number that a whole cell spells with a decimal point, correctly rounded.
inline std::optional<double> parse_number(std::string_view cell) {
  const double value = parse_short_number(cell);
  return std::isnan(value) ? parse_general_number(cell) : value;
}

/// A number with this decimal mark, whose whole part may be in groups of three (or two, as in
/// India).
inline std::optional<double> parse_marked_number(std::string_view cell, char mark) {
  const char other = mark == '.' ? ',' : '.';
  std::array<char, 64> plain{};
  std::size_t size = 0;
  if (cell.size() > plain.size()) return std::nullopt;
  if (const std::size_t sign = cell.starts_with("\xE2\x88\x92") ? 3
                               : cell.starts_with('-')          ? 1
                                                                : 0;
      sign > 0) {
    plain[size++] = '-';
    cell.remove_prefix(sign);
  }
  const std::size_t whole = std::min(cell.find(mark), cell.size());
  std::size_t run = 0;
  bool grouped = false;
  for (const char c : cell.substr(0, whole)) {
    if (c != other && c != ' ' && c != '\'') {
      plain[size++] = c;
      ++run;
    } else if (run > 3 || run < (grouped ? 2 : 1) || cell[0] == '0') {
      return std::nullopt;
    } else {
      grouped = true;
      run = 0;
    }
  }
  if (grouped && (run != 3 || !is_digit(plain[size - 2]))) return std::nullopt;
  for (std::size_t at = whole; at < cell.size(); ++at) plain[size++] = at == whole ? '.' : cell[at];
  return parse_number({plain.data(), size});
}

/// 1 for TRUE and 0 for FALSE, as spreadsheets, R and Python write them.
inline std::optional<double> parse_logical(std::string_view cell) {
  if (cell == "TRUE" || cell == "True" || cell == "true") return 1;
  if (cell == "FALSE" || cell == "False" || cell == "false") return 0;
  return std::nullopt;
}

inline std::optional<double> parse_local_number(std::string_view cell, notation style) {
  if (const std::optional<double> logical = parse_logical(cell)) return logical;
  const bool comma = style == notation::comma || style == notation::likely_comma;
  const std::optional<double> value = parse_marked_number(cell, comma ? ',' : '.');
  if (style == notation::point || style == notation::comma) return value;
  const std::optional<double> other = parse_marked_number(cell, comma ? '.' : ',');
  if (style == notation::unknown && !value) return other;
  const bool doubtful = value && other && *value != *other &&
                        (style == notation::unknown || abs(*value) > abs(*other));
  return doubtful ? std::nullopt : value;
}

/// The number in a cell of a file, or NaN. An optional would cost a stall for every cell.
inline double cell_value(std::string_view cell, notation style) {
  std::optional<double> value;
  if (style <= notation::point) {
    if (const double quick = parse_short_number(cell); !std::isnan(quick)) return quick;
    value = parse_general_number(cell);
  } else if (const double whole = parse_short_number(cell);
             !std::isnan(whole) && cell.find('.') == std::string_view::npos) {
    return whole;
  }
  return (value ? value : parse_local_number(cell, style)).value_or(not_a_number<double>());
}

inline std::optional<double> parse_cell(std::string_view cell, notation style) {
  const double value = cell_value(cell, style);
  return std::isnan(value) ? std::nullopt : std::optional{value};
}

/// True of numbers in any country's notation, such as "1 234,5", and of amounts and percentages.
constexpr bool resembles_number(std::string_view cell) {
  return cell.find_first_of("0123456789") != std::string_view::npos &&
         cell.find_first_not_of("0123456789+-.,' %$()\xE2\x82\xAC\xC2\xA3\xA5") ==
             std::string_view::npos;
}

/// True of a band such as 15-19.
constexpr bool is_band(std::string_view cell) {
  const std::size_t dash = cell.find('-', cell.find_first_of("0123456789"));
  return dash != std::string_view::npos &&
         cell.find_first_of("0123456789", dash) != std::string_view::npos;
}

/// A number as a label: the fewest digits that give it back, and never an exponent.
inline std::string number_label(double value) {
  if (abs(value) < 1e15 && value == floor(value))
    return std::to_string(static_cast<long long>(value));
  std::array<char, 400> buffer;
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value,
                                       std::chars_format::fixed)
                             .ptr};
}

}  // namespace smallarea::detail
