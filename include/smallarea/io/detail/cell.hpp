#pragma once

#include <smallarea/io/detail/numbers.hpp>

namespace smallarea::detail {

constexpr bool is_missing(std::string_view cell) {
  // The last character is tested first, being more predictable than the length.
  return cell.empty() || (!is_digit(cell.back()) && cell.size() <= 4 &&
                          (cell == "NA" || cell == "N/A" || cell == "." || cell == "NaN" ||
                           cell == "n/a" || cell == "#N/A" || cell == "NULL"));
}

/// A place in a file.
struct cell_place {
  std::string_view file;
  index_t line;
  std::string_view column;
  notation style = notation::likely_point;

  template <message_part... Parts>
  [[noreturn]] void reject(const Parts&... parts) const {
    detail::reject(file, ", line ", line, ", column ", in_quotes(column), ": ", parts...);
  }
};

[[noreturn]] inline void reject_number(std::string_view cell, const cell_place& place,
                                       number_rule rule) {
  const bool other_mark = !parse_cell(cell, place.style) &&
                          (parse_marked_number(cell, '.') || parse_marked_number(cell, ','));
  place.reject("found ", in_quotes(cell), "; expected ", describe(rule),
               other_mark ? ". The file does not show that this is how it writes numbers: give "
                            "{decimal = point} or {decimal = comma}, or correct the cell"
                          : ". Correct the cell");
}

inline double require_number(std::string_view cell, const cell_place& place,
                             number_rule rule = number_rule::finite) {
  const double value = cell_value(cell, place.style);
  if (!satisfies(value, rule)) reject_number(cell, place, rule);
  return value;
}

/// Counts the rows that have a missing cell, and remembers the first.
struct missing_cells {
  index_t rows = 0;
  index_t first_line = 0;
  std::string first_column;

  void add(index_t line, std::string_view column) {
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
    reject("found ", describe(file), ". Fill the cells in, or drop such rows ({drop_missing})");
  }
};

}  // namespace smallarea::detail
