#pragma once

#include <ostream>
#include <smallarea/io/detail/text_share.hpp>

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

namespace smallarea {

/// Delimited text as a table. Its header is read at once, and its rows whenever they are needed.
inline table_source delimited_table(const input& text, const csv_options& options = {}) {
  table_source table{detail::text_blocks{text, options}.head(), [text, options]() -> block_reader {
                       return [blocks = std::make_shared<detail::text_blocks>(text, options)] {
                         return blocks->next();
                       };
                     }};
  detail::table_sharing::of(table) = [text, options](const executor& workers, index_t rows) {
    return detail::text_share::open(text, options, workers, rows);
  };
  return table;
}

/// Writes CSV. Numbers have 12 digits, codes are written as their labels, and a missing cell is
/// empty.
inline void write_csv(std::ostream& out, const table_source& table) {
  detail::csv_writer csv{out};
  for (const std::string& name : table.head().columns()) csv << name;
  csv.end_row();
  std::string buffer;
  table.for_each_block([&](const frame& block) {
    for (index_t row = 0; row < block.rows(); ++row) {
      for (index_t j = 0; j < std::ssize(block.columns()); ++j) {
        const column& cells = block.at(j);
        cells.type() == column_type::number ? csv << cells.number(row)
                                            : csv << cells.label(row, buffer);
      }
      csv.end_row();
    }
  });
}

}  // namespace smallarea
