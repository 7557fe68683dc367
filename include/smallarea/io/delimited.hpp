#pragma once

#include <smallarea/frames/table_source.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/io/detail/text_share.hpp>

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
