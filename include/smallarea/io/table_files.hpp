#pragma once

#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/tables/table_fit.hpp>

namespace smallarea {

/// Streams a file with a row for each cell. Its counts are the column `count` or, if there is none,
/// the columns whose names are that and a number; all the other columns are dimensions.
inline contingency_table read_contingency_table(const input& file,
                                                const std::string& count = "count",
                                                const csv_options& options = {}) {
  detail::text_reader reader{file, options};
  const detail::header& header = reader.columns();
  std::vector<index_t> count_columns;
  std::vector<index_t> label_columns;
  std::vector<std::string> names;
  const std::optional<index_t> single = header.find(count);
  for (index_t j = 0; j < header.size(); ++j) {
    const std::string& name = header.names()[j];
    if (single ? j == *single
               : detail::loose_name(name.substr(0, name.find_last_not_of("0123456789_.") + 1)) ==
                     detail::loose_name(count)) {
      count_columns.push_back(j);
    } else if (!name.empty()) {
      label_columns.push_back(j);
      names.push_back(name);
    }
  }
  if (count_columns.empty()) count_columns.push_back(header.position(count));
  contingency_table result{names, std::ssize(count_columns)};
  std::vector<std::string_view> labels(names.size());
  std::vector<double> counts(count_columns.size());
  for (detail::text_chunk chunk; reader.next(chunk);) {
    for (detail::record_cursor cursor = reader.records(chunk); cursor.advance(header.size());) {
      for (std::size_t j = 0; j < labels.size(); ++j) {
        labels[j] = cursor.fields()[label_columns[j]];
        if (detail::is_missing(labels[j]))
          detail::cell_place{file.name(), cursor.line(), names[j]}.reject(
              "the label is missing. Fill it in");
      }
      for (std::size_t r = 0; r < counts.size(); ++r) {
        counts[r] = detail::require_number(cursor.fields()[count_columns[r]],
                                           header.place(cursor.line(), count_columns[r]),
                                           number_rule::non_negative);
      }
      result.add(labels, counts);
    }
  }
  if (result.cells() == 0) detail::reject(file.name(), " has column names but no rows of data");
  return result;
}

/// From category columns and `total`. An empty cell means "summed over", so the rows that fill the
/// same columns make up one margin.
inline std::vector<margin_totals> read_margins(const csv_table& file) {
  const vector<double> totals = file.numbers_or_nan("total", number_rule::non_negative);
  for (index_t row = 0; row < file.rows(); ++row) {
    if (std::isnan(totals[row]))
      detail::cell_place{file.name(), file.line(row), "total"}.reject(
          "the total is missing. Fill it in, or remove the row to leave it free");
  }
  std::vector<margin_totals> margins;
  std::optional<index_t> grand_total;
  for (index_t row = 0; row < file.rows(); ++row) {
    std::vector<std::string> names;
    std::vector<std::string_view> labels;
    for (index_t j = 0; j < std::ssize(file.columns()); ++j) {
      if (file.columns()[j] == "total" || file.columns()[j].empty() ||
          detail::is_missing(file.cell(row, j)))
        continue;
      names.push_back(file.columns()[j]);
      labels.push_back(file.cell(row, j));
    }
    if (names.empty()) {
      grand_total = row;
      continue;
    }
    const auto found = std::ranges::find(margins, names, &margin_totals::names);
    margin_totals& own = found == margins.end() ? margins.emplace_back(names) : *found;
    const index_t before = own.cells();
    own.add(labels, {&totals[row], 1});
    if (own.cells() == before)
      detail::cell_place{file.name(), file.line(row), "total"}.reject(
          "this total is given twice. Remove one");
  }
  for (const margin_totals& own : margins) {
    double sum = 0;
    for (index_t cell = 0; cell < own.cells() && grand_total; ++cell) sum += own.count(cell);
    if (!grand_total || detail::differ_by_rounding(sum, totals[*grand_total], own.cells() + 1))
      continue;
    detail::cell_place{file.name(), file.line(*grand_total), "total"}.reject(
        "the grand total contradicts the margin of ", detail::join(own.names()), " by ",
        sum - totals[*grand_total], ". Make them agree");
  }
  return margins;
}

/// Writes the seed's stored cells, with their counts before and after the fit.
inline void write_fitted_cells(std::ostream& out, const table_fit& fitted) {
  const contingency_table& seed = fitted.seed();
  detail::csv_writer csv{out};
  for (const std::string& name : seed.names()) csv << name;
  csv.row("count", "fitted");
  for (index_t cell = 0; cell < seed.cells(); ++cell) {
    for (index_t j = 0; j < seed.dimensions(); ++j) csv << seed.label(cell, j);
    csv.row(seed.count(cell), fitted.count(cell));
  }
}

}  // namespace smallarea
