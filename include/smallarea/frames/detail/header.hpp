#pragma once

#include <smallarea/core/detail/label_index.hpp>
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
    return with_summary(
        {"rows-dropped",
         "dropped " + describe(file),
         {{"rows", rows}},
         {std::string{file}, first_line, first_column}},
        message("dropped ", counted(rows, "row"), " of ", file, " with a missing value"));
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

/// A name without regard to letter case, spaces, underscores and the @ that Stata lacks.
inline std::string loose_name(std::string_view name) {
  std::string text{name};
  normalise_text(text);
  text = fold_letters(text);
  std::erase_if(text,
                [](char c) { return c == ' ' || c == '_' || c == '@' || c == '\n' || c == '\r'; });
  return text;
}

/// Pairs of a column's name in its table and the name to know it by.
using renaming = std::vector<std::pair<std::string, std::string>>;

/// All at once, so that two columns can swap names. A name that the table lacks may be meant for
/// another table.
inline std::vector<std::string> renamed(std::vector<std::string> names, const renaming& pairs) {
  for (std::string& name : names) {
    const auto pair = std::ranges::find(pairs, name, &renaming::value_type::first);
    if (pair != pairs.end()) name = pair->second;
  }
  return names;
}

/// A table's name, and those of its columns.
class header {
 public:
  header(std::string file, std::vector<std::string> names)
      : file_{std::move(file)}, names_{std::move(names)} {
    for (index_t j = 0; j < size(); ++j) {
      const int code = distinct_.add(names_[j]);
      code == std::ssize(positions_) ? positions_.push_back(j) : void(positions_[code] = repeated);
    }
  }

  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] index_t size() const { return std::ssize(names_); }

  /// An exact match, or else a loose one; but n, a sample size, is not N, a population.
  [[nodiscard]] std::optional<index_t> find(std::string_view name) const {
    std::optional<index_t> found;
    if (const int code = distinct_.find(name); code != label_index::absent) {
      found = positions_[code];
    } else if (name != "n" && name != "N") {
      const std::string wanted = loose_name(name);
      for (index_t j = 0; j < size(); ++j) {
        if (loose_name(names_[j]) == wanted) found = found ? repeated : j;
      }
    }
    if (found == repeated)
      reject(file_, " has two columns named ", in_quotes(name), "; rename or remove one");
    return found;
  }

  [[nodiscard]] index_t position(std::string_view name) const {
    if (const std::optional<index_t> found = find(name)) return *found;
    std::string lacking{name};
    // Of a key of several columns, the part that is not there.
    for (const std::string& part : split_outside_brackets(name, ':')) {
      if (lacking == name && !find(part)) lacking = part;
    }
    const std::optional<std::string> guess = closest_name(lacking, names_);
    throw input_error{finding{
        "no-column",
        message(file_, " has no column ", in_quotes(lacking), ". ",
                guess ? "Did you mean " + in_quotes(*guess) + "? " : std::string{},
                lacking.find_first_of("*/+<>=") != std::string::npos && !lacking.ends_with(')')
                    ? "Put arithmetic inside I(). "
                    : "",
                "Its columns are ", join_quoted(names_, 30)),
        {},
        {file_, 0, lacking}}};
  }

 private:
  static constexpr index_t repeated = -1;

  std::string file_;
  std::vector<std::string> names_;
  label_index distinct_;
  std::vector<index_t> positions_;  // Of each distinct name.
};

}  // namespace smallarea::detail
