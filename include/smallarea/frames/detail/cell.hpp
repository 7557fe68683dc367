#pragma once

#include <smallarea/frames/detail/numbers.hpp>

namespace smallarea::detail {

constexpr bool is_missing(std::string_view cell) {
  // The last character is tested first, being more predictable than the length.
  return cell.empty() || (!is_digit(cell.back()) && cell.size() <= 4 &&
                          (cell == "NA" || cell == "N/A" || cell == "." || cell == "NaN" ||
                           cell == "n/a" || cell == "#N/A" || cell == "NULL"));
}

/// A place in a table.
struct cell_place {
  std::string_view file;
  index_t line;
  std::string_view column;
  std::string_view noun = "line";

  template <message_part... Parts>
  [[noreturn]] void reject(const Parts&... parts) const {
    throw input_error{finding{
        "bad-cell",
        message(file, ", ", noun, ' ', line, ", column ", in_quotes(column), ": ", parts...),
        {},
        {std::string{file}, line, std::string{column}}}};
  }
};

[[noreturn]] inline void reject_number(std::string_view cell, const cell_place& place,
                                       notation style, number_rule rule) {
  const bool other_mark = !parse_cell(cell, style) &&
                          (parse_marked_number(cell, '.') || parse_marked_number(cell, ','));
  place.reject("found ", in_quotes(cell), "; expected ", describe(rule),
               other_mark
                   ? ". The file does not show that this is how it writes numbers: give "
                     "{decimal = point} or {decimal = comma}, or correct the cell"
                   : ". Correct the cell, or if it stands for no value list it in {missing}");
}

/// Counts the rows that have a missing cell, and remembers the first.
struct missing_cells {
  index_t rows = 0;
  index_t first_line = 0;
  std::string first_column{};
  std::string noun{};

  void merge(const missing_cells& later) {
    if (rows == 0) {
      *this = later;
    } else {
      rows += later.rows;
    }
  }

  [[nodiscard]] std::string describe(std::string_view file) const {
    return message(counted(rows, "row"), " of ", file, " with a missing value (the first is on ",
                   noun, ' ', first_line, ", column ", in_quotes(first_column), ")");
  }

  [[nodiscard]] finding dropped(std::string_view file) const {
    return {"rows-dropped",
            "dropped " + describe(file),
            {{"rows", rows}},
            {std::string{file}, first_line, first_column}};
  }

  void reject_any(
      std::string_view file,
      std::string_view remedy = "Fill the cells in, or drop such rows ({drop_missing})") const {
    if (rows == 0) return;
    throw input_error{finding{"missing-values",
                              message("found ", describe(file), ". ", remedy),
                              {{"rows", rows}},
                              {std::string{file}, first_line, first_column}}};
  }
};

}  // namespace smallarea::detail
