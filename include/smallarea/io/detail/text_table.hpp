#pragma once

#include <algorithm>
#include <ostream>
#include <smallarea/core/detail/text.hpp>
#include <string>
#include <vector>

namespace smallarea::detail {

using text_table = std::vector<std::vector<std::string>>;

inline std::string format_p_value(double p) { return p < 2e-16 ? "<2e-16" : format_number(p, 2); }

/// Prints indented columns: the first aligned left, the rest right.
inline void print_table(std::ostream& out, const text_table& rows) {
  const auto width_of = [](const std::string& text) -> std::size_t {
    return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });  // UTF-8
  };
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width_of(row[j]));
  }
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::string padding(widths[j] - width_of(row[j]), ' ');
      line += "  " + (j == 0 ? row[j] + padding : padding + row[j]);
    }
    out << line.erase(line.find_last_not_of(' ') + 1) << '\n';
  }
}

}  // namespace smallarea::detail
