#pragma once

#include <map>
#include <set>
#include <smallarea/frames/detail/header.hpp>
#include <smallarea/io/detail/records.hpp>

// What the start of a delimited file shows of its form.
namespace smallarea::detail {

struct sampled_record {
  std::vector<std::string> fields{};
  index_t next_line = 0;
  std::size_t end = 0;  ///< Of its text.
  bool quoted = false;  ///< Its first field is.

  [[nodiscard]] index_t filled() const {
    return std::ssize(fields) - std::ranges::count(fields, "");
  }
  [[nodiscard]] bool has_number() const {
    return std::ranges::any_of(fields,
                               [](const std::string& field) { return resembles_number(field); });
  }
};

/// The first records that are not blank, up to any that is malformed. The text ends in a line feed.
inline std::vector<sampled_record> sample_records(const std::string& text, index_t first_line,
                                                  char delimiter, std::size_t most) {
  text_chunk chunk{text, first_line};
  std::vector<sampled_record> records;
  try {
    for (record_cursor cursor{chunk, delimiter, ""}; records.size() < most && cursor.advance();) {
      const std::size_t start =
          text.find_first_not_of(" \r\n", records.empty() ? 0 : records.back().end);
      records.push_back({{cursor.fields().begin(), cursor.fields().end()},
                         cursor.next_line(),
                         text.size() - cursor.rest().size(),
                         start < text.size() && text[start] == '"'});
    }
  } catch (const input_error&) {
    return records;  // Reading the file will report it, if this is its delimiter.
  }
  return records;
}

/// The commonest number of fields, the larger on a tie, and how many records have it.
inline std::pair<index_t, index_t> usual_width(const std::vector<sampled_record>& records) {
  std::map<index_t, index_t> counts;
  for (const sampled_record& record : records) ++counts[std::ssize(record.fields)];
  std::pair<index_t, index_t> best{0, 0};
  for (const std::pair<const index_t, index_t>& entry : counts)
    best = entry.second >= best.second ? std::pair<index_t, index_t>{entry} : best;
  return best;
}

/// The delimiter that cuts most records alike. Commas are the last resort, being common in text.
/// Runs of spaces are taken if they give every record the names' fields, and some are numbers.
inline char choose_delimiter(const std::string& text) {
  char best = ',';
  index_t most = 0;
  for (const char candidate : {'\t', ';', '|', ','}) {
    const auto [width, count] = usual_width(sample_records(text, 1, candidate, 40));
    if (width > 1 && count > most) std::tie(best, most) = std::pair{candidate, count};
  }
  const std::vector<sampled_record> spaced = sample_records(text, 1, ' ', 40);
  const std::string_view names =
      std::string_view{text}.substr(0, spaced.empty() ? 0 : spaced[0].end);
  if (spaced.size() < 2 || (most > 0 && names.find(best) != std::string_view::npos)) return best;
  const auto [width, count] = usual_width(spaced);
  const bool aligned = width > 1 && spaced[1].has_number() && !spaced[0].has_number() &&
                       abs(std::ssize(spaced[0].fields) - width) <= 1;
  return aligned && (most == 0 || (count >= most && std::ssize(spaced[0].fields) == width &&
                                   count == std::ssize(spaced)))
             ? ' '
             : best;
}

/// The position of the column names: the first record, unless a title comes before them.
inline std::size_t find_names(const std::vector<sampled_record>& records) {
  const index_t width = usual_width(records).first;
  for (std::size_t k = 0; k < std::min<std::size_t>(records.size(), 20) && width > 1; ++k) {
    const sampled_record& record = records[k];
    const bool sparse =
        record.filled() == 1 ? !record.fields[0].empty() : 3 * record.filled() < width;
    if (std::ssize(record.fields) >= width && !sparse)
      return record.has_number() && !records[0].has_number() && records[0].filled() > 1 ? 0 : k;
  }
  return 0;
}

/// The names at records[first]. R writes none for its quoted row names, and spreadsheets leave
/// empty columns at the end.
inline std::vector<std::string> column_names_at(const std::vector<sampled_record>& records,
                                                std::size_t first) {
  std::vector<std::string> names = records[first].fields;
  const std::span<const sampled_record> rows = std::span{records}.subspan(first + 1);
  std::set<std::string_view> row_names;
  std::size_t used = 1;
  for (const sampled_record& row : rows) {
    if (row.quoted && row.fields.size() == names.size() + 1 && !row.fields.back().empty())
      row_names.insert(row.fields[0]);
    for (std::size_t j = used; j < row.fields.size(); ++j)
      used = row.fields[j].empty() ? used : j + 1;
  }
  if (!rows.empty() && row_names.size() == rows.size() && records[first].quoted)
    names.insert(names.begin(), "");
  while (names.size() > used && names.back().empty()) names.pop_back();
  return names;
}

/// From the cells that can be read in only one way, in the columns that are nine-tenths numbers.
/// Codes such as 3.1 are no evidence, so `is_key` tells which columns to pass over.
inline notation choose_notation(std::span<const sampled_record> rows, char delimiter = ';',
                                const std::vector<bool>& is_key = {}) {
  index_t points = 0;
  index_t commas = 0;
  std::vector<index_t> lead;  // Of each column's numbers over its other cells.
  for (const sampled_record& row : rows) {
    lead.resize(std::max(lead.size(), row.fields.size()));
    for (std::size_t j = 0; j < row.fields.size(); ++j) {
      const std::string& cell = row.fields[j];
      if (!is_missing(cell))
        lead[j] +=
            parse_number(cell) || parse_marked_number(cell, '.') || parse_marked_number(cell, ',')
                ? 1
                : -9;
    }
  }
  for (const sampled_record& row : rows) {
    for (std::size_t j = 0; j < row.fields.size(); ++j) {
      const std::string& cell = row.fields[j];
      if (lead[j] < 0 || (j < is_key.size() && is_key[j]) ||
          cell.find_first_of(".,") == std::string::npos)
        continue;
      const bool point = parse_marked_number(cell, '.').has_value();
      if (point != parse_marked_number(cell, ',').has_value()) ++(point ? points : commas);
    }
  }
  // Where both marks occur, a file with commas between its fields is more likely to mean points.
  if (commas > points && (points == 0 || delimiter != ','))
    return points == 0 ? notation::comma : notation::likely_comma;
  if (points > 0) return commas == 0 ? notation::point : notation::likely_point;
  return notation::unknown;
}

}  // namespace smallarea::detail
