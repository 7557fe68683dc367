#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <smallarea/io/detail/cell.hpp>
#include <smallarea/io/detail/decoding.hpp>

namespace smallarea::detail {

/// Levenshtein's distance.
inline index_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<index_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    index_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const index_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// The candidate that `name` is most likely a slip for, if any is close.
inline std::optional<std::string> closest_name(std::string_view name,
                                               std::span<const std::string> candidates) {
  std::optional<std::string> best;
  index_t least = 2 + std::ssize(name) / 4;
  for (const std::string& candidate : candidates) {
    if (abs(std::ssize(candidate) - std::ssize(name)) >= least || name.size() > 100) continue;
    const index_t distance = edit_distance(lower_case(name), lower_case(candidate));
    if (distance < least && distance < std::ssize(name)) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

/// A name without regard to letter case, spaces and underscores.
inline std::string loose_name(std::string_view name) {
  std::string text = lower_case(name);
  normalise_text(text, "a column's name", 1);
  std::erase_if(text, [](char c) { return c == ' ' || c == '_' || c == '\n' || c == '\r'; });
  return text;
}

/// A file's column names, and how it writes numbers.
class header {
 public:
  header() = default;

  header(std::string file, std::vector<std::string> names, const csv_options& options,
         notation style)
      : file_{std::move(file)}, names_{std::move(names)}, style_{style} {
    // All at once, so that two columns can swap names. A name that the file lacks may be meant for
    // another file.
    for (std::string& name : names_) {
      const auto pair =
          std::ranges::find(options.rename, name, &std::pair<std::string, std::string>::first);
      if (pair == options.rename.end()) continue;
      renamed_.push_back(name);
      name = pair->second;
    }
  }

  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] index_t size() const { return std::ssize(names_); }

  /// The file's own names of the columns that were renamed.
  [[nodiscard]] const std::vector<std::string>& renamed() const { return renamed_; }

  [[nodiscard]] notation style() const { return style_; }
  [[nodiscard]] cell_place place(index_t line, index_t column) const {
    return {file_, line, names_[column], style_};
  }

  /// An exact match, or else a loose one; but n, a sample size, is not N, a population.
  [[nodiscard]] std::optional<index_t> find(std::string_view name) const {
    const bool exact = name == "n" || name == "N" || std::ranges::count(names_, name) > 0;
    const std::string wanted{exact ? name : loose_name(name)};
    std::optional<index_t> found;
    for (index_t j = 0; j < size(); ++j) {
      if (exact ? names_[j] != wanted : loose_name(names_[j]) != wanted) continue;
      if (found)
        reject(file_, " has two columns named ", in_quotes(name), "; rename or remove one");
      found = j;
    }
    return found;
  }

  [[nodiscard]] index_t position(std::string_view name) const {
    if (const std::optional<index_t> found = find(name)) return *found;
    const std::optional<std::string> guess = closest_name(name, names_);
    reject(file_, " has no column ", in_quotes(name), ". ",
           guess ? "Did you mean " + in_quotes(*guess) + "? " : std::string{}, "Its columns are ",
           join_quoted(names_, 30));
  }

 private:
  std::string file_;
  std::vector<std::string> names_;
  std::vector<std::string> renamed_;
  notation style_ = notation::likely_point;
};

}  // namespace smallarea::detail
