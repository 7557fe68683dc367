#pragma once

#include <cli/files/byte_filters.hpp>
#include <cli/messages.hpp>
#include <smallarea/frames/column.hpp>

namespace smallarea::cli {

/// A column of a typed file's text. Without a decoder it is UTF-8 or Windows-1252, as delimited
/// text is.
inline column text_column(std::vector<std::string> cells, const decoder* from,
                          const std::string& file, const std::string& name) {
  for (std::size_t row = 0; row < cells.size() && from != nullptr; ++row) {
    std::string converted;
    if (!from->convert(cells[row], converted, true))
      reject(file, ", column ", in_quotes(name), ": the text is not ", from->encoding(),
             ". Check {encoding}");
    cells[row] = std::move(converted);
  }
  try {
    return cells;
  } catch (const input_error&) {
    reject(file, ", column ", in_quotes(name),
           ": the text is neither UTF-8 nor Western European. Name its encoding, as in {encoding = "
           "WINDOWS-1251}");
  }
}

/// The same for a column's name or a value label.
inline std::string decoded_text(const std::string& cell, const decoder* from,
                                const std::string& file, const std::string& name) {
  return text_column({cell}, from, file, name).label(0);
}

}  // namespace smallarea::cli
