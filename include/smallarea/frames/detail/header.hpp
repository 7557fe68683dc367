#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/detail/spelling.hpp>
#include <smallarea/frames/detail/cell.hpp>
#include <smallarea/frames/detail/unicode.hpp>

namespace smallarea::detail {

/// A name without regard to letter case, spaces, underscores and the @ that Stata lacks.
inline std::string loose_name(std::string_view name) {
  std::string text{name};
  normalise_text(text, "a column's name", 1);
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
    throw input_error{
        finding{"no-column",
                message(file_, " has no column ", in_quotes(lacking), ". ",
                        guess ? "Did you mean " + in_quotes(*guess) + "? " : std::string{},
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
