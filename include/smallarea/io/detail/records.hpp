#pragma once

#include <smallarea/io/detail/field_ends.hpp>

namespace smallarea::detail {

/// Whole records of a file, ending in a line feed. Chunks can be split up independently.
struct text_chunk {
  std::string text;
  index_t first_line = 1;
  index_t lines = 0;
};

/// True of text that a spreadsheet would run, with any apostrophes before it. Writing adds one
/// apostrophe to such text, and reading takes one off.
constexpr bool looks_like_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of('\'');
  return first != std::string_view::npos &&
         std::string_view{"=+-@\t\r"}.find(text[first]) != std::string_view::npos;
}

/// The position just past the quote that closes the one at `open`, or npos.
inline std::size_t skip_quoted(std::string_view text, std::size_t open) {
  for (std::size_t at = open;; ++at) {
    at = text.find('"', at + 1);
    if (at == std::string_view::npos) return at;
    if (at + 1 == text.size() || text[at + 1] != '"') return at + 1;
  }
}

/// The length of the whole records at the start of `text`. A quote is special only where it
/// begins a field, so that 5'11" is ordinary text.
inline std::size_t whole_records(std::string_view text, char delimiter) {
  std::size_t length = 0;
  for (std::size_t at = 0; at != std::string_view::npos;) {
    const std::size_t quote = text.find('"', at);
    const std::size_t line_end = text.substr(at, quote - at).rfind('\n');
    if (line_end != std::string_view::npos) length = at + line_end + 1;
    if (quote == std::string_view::npos) break;
    std::size_t before = quote;
    while (before > 0 && text[before - 1] == ' ' && delimiter != ' ') --before;
    const bool opens = before == 0 || text[before - 1] == delimiter || text[before - 1] == '\n';
    at = opens ? skip_quoted(text, quote) : quote + 1;
  }
  return length;
}

/// Splits a chunk into records of trimmed, unquoted fields, which point into the chunk.
class record_cursor {
 public:
  record_cursor(text_chunk& chunk, char delimiter, std::string_view file)
      : start_{chunk.text.data()},
        next_{chunk.text.data()},
        end_{next_ + chunk.text.size()},
        next_line_{chunk.first_line},
        delimiter_{delimiter},
        file_{file},
        ends_{chunk.text, delimiter} {}

  /// Moves to the next record that is not blank.
  bool advance() {
    while (next_ != end_) {
      line_ = next_line_++;
      split();
      if (std::ranges::any_of(fields_, [](std::string_view field) { return !field.empty(); })) {
        return true;
      }
    }
    return false;
  }

  /// As advance(), for a record that must have a field for each column.
  bool advance(index_t columns) {
    if (!advance()) return false;
    while (std::ssize(fields_) > columns && fields_.back().empty()) fields_.pop_back();
    if (std::ssize(fields_) != columns) {
      reject(file_, ", line ", line_, ": found ", counted(std::ssize(fields_), "field"),
             " but the header has ", columns, ". Look for a line that is cut short, or for a ",
             in_quotes({&delimiter_, 1}), " inside a value that is not in quotes");
    }
    return true;
  }

  /// As advance(columns), but calls put(column, offset in the chunk, length) for each field, and
  /// may first call it for fields that then turn out to be wrong.
  template <std::invocable<index_t, std::size_t, std::size_t> Put>
  bool advance(index_t columns, const Put& put) {
    if (advance_plain(columns, put)) return true;
    if (!advance(columns)) return false;
    for (index_t j = 0; j < columns; ++j) put(j, fields_[j].data() - start_, fields_[j].size());
    return true;
  }

  [[nodiscard]] std::span<const std::string_view> fields() const { return fields_; }
  [[nodiscard]] index_t line() const { return line_; }
  [[nodiscard]] index_t next_line() const { return next_line_; }
  [[nodiscard]] std::string_view rest() const {
    return {next_, static_cast<std::size_t>(end_ - next_)};
  }

 private:
  static constexpr index_t most_fields = 1'000'000;
  static constexpr std::size_t longest_field = std::size_t{1} << 20;

  /// Takes the next record only if it has a field for each column, and none of them needs trimming
  /// or unquoting.
  template <std::invocable<index_t, std::size_t, std::size_t> Put>
  bool advance_plain(index_t columns, const Put& put) {
    const char* const text = start_;
    const char delimiter = delimiter_;
    std::size_t first = next_ - text;
    const std::uint32_t* const ends = delimiter == ' ' ? nullptr : ends_.from(first, columns);
    if (ends == nullptr) return false;
    const std::size_t line_feed = ends[columns - 1];
    if (text[line_feed] != '\n' || line_feed - first >= most_fields) return false;
    const std::size_t last = line_feed - (line_feed > first && text[line_feed - 1] == '\r' ? 1 : 0);
    if (std::cmp_less(last - first, columns)) return false;  // The record is blank.
    const auto take = [&](index_t column, std::size_t end) {
      put(column, first, end - first);
      return end == first || !(needs_care(text[first]) || needs_care(text[end - 1]));
    };
    for (index_t j = 0; j + 1 < columns; first = ends[j++] + 1) {
      if (text[ends[j]] != delimiter || !take(j, ends[j])) return false;
    }
    if (!take(columns - 1, last)) return false;
    ends_.drop(columns);
    next_ = start_ + line_feed + 1;
    line_ = next_line_++;
    return true;
  }

  /// Only white space, quotes and apostrophes sort this low and need a closer look.
  static bool needs_care(char c) { return static_cast<unsigned char>(c) <= '\''; }

  /// Fields that runs of spaces and tabs separate.
  void split_at_spaces() {
    const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r'; };
    fields_.clear();
    while (std::ssize(fields_) <= most_fields) {
      while (blank(*next_)) ++next_;
      if (*next_ == '\n') break;
      char* const first = next_;
      while (*first != '"' && !blank(*next_) && *next_ != '\n') ++next_;
      fields_.push_back(*first == '"' ? trim(unquote()) : std::string_view{first, next_});
      if (fields_.back().size() > longest_field)
        reject(file_, ", line ", line_, ": a field is longer than 1 MB. Look for a stray quote");
    }
    ++next_;
  }

  void split() {
    if (delimiter_ == ' ') return split_at_spaces();
    fields_.clear();
    const char* const start = next_;
    do {
      const bool plain = !needs_care(*next_);
      while (!plain && *next_ == ' ') ++next_;
      std::string_view field;
      if (!plain && *next_ == '"') {
        field = unquote();
      } else {
        char* last = next_;
        while (*last != delimiter_ && *last != '\n') ++last;
        field = {next_, static_cast<std::size_t>(last - next_)};
        next_ = last;
      }
      if (!plain || field.empty() || static_cast<unsigned char>(field.back()) <= ' ') {
        field = trim(field.substr(0, field.find_last_not_of(" \t\r") + 1));
        if (field.starts_with('\'') && looks_like_formula(field)) field.remove_prefix(1);
      }
      fields_.push_back(field);
    } while (*next_++ != '\n' && std::ssize(fields_) <= most_fields);
    if (next_ - start < most_fields) return;
    if (std::ssize(fields_) > most_fields)
      reject(file_, ", line ", line_, ": the row has over ", most_fields,
             " columns. Check the line endings");
    if (std::ranges::max(fields_, {}, &std::string_view::size).size() > longest_field) {
      reject(file_, ", line ", line_, ": a field is longer than 1 MB. Look for a stray quote");
    }
  }

  /// Removes the quoting in place, and stops at the delimiter or line feed after it.
  std::string_view unquote() {
    char* const first = ++next_;
    char* out = first;
    for (; next_ != end_ && (*next_ != '"' || next_[1] == '"'); ++next_) {
      if (*next_ == '"') ++next_;
      if (*next_ == '\n') ++next_line_;
      *out++ = *next_;
    }
    if (next_ == end_) {
      reject(file_, ", line ", line_, ": a quote is opened and never closed. Close or remove it");
    }
    ++next_;
    while ((*next_ == ' ' && delimiter_ != ' ') || *next_ == '\r') ++next_;
    if (*next_ != delimiter_ && (*next_ != '\t' || delimiter_ != ' ') && *next_ != '\n') {
      reject(file_, ", line ", line_, ", field ", fields_.size() + 1,
             ": text follows a closing quote. Inside quotes, write a quote as two (\"\")");
    }
    return {first, static_cast<std::size_t>(out - first)};
  }

  char* start_;
  char* next_;
  char* end_;
  index_t line_ = 0;
  index_t next_line_;
  char delimiter_;
  std::string_view file_;
  field_ends ends_;
  std::vector<std::string_view> fields_;
};

}  // namespace smallarea::detail
