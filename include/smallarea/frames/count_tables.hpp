#pragma once

#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/frames/table_source.hpp>
#include <smallarea/tables/table_fit.hpp>

// Contingency tables and their margins, to and from tables of cells.
namespace smallarea {

/// Streams a table with a row for each cell. Its counts are the column `count` or, if there is
/// none, the columns whose names are that and a number; all the other columns are dimensions.
inline contingency_table counts_in(const table_source& table, const std::string& count = "count") {
  const frame& head = table.head();
  std::vector<std::string> count_columns;
  std::vector<std::string> names;
  for (index_t j = 0; j < std::ssize(head.columns()); ++j) {
    const std::string& name = head.columns()[j];
    if (head.has(count)
            ? j == head.position(count)
            : detail::loose_name(name.substr(0, name.find_last_not_of("0123456789_.") + 1)) ==
                  detail::loose_name(count)) {
      count_columns.push_back(name);
    } else if (!name.empty()) {
      names.push_back(name);
    }
  }
  if (count_columns.empty())
    std::ignore = head.position(count);  // It names the columns that there are.
  contingency_table result{names, std::ssize(count_columns)};
  std::vector<std::string_view> labels(names.size());
  std::vector<std::string> buffers(names.size());
  table.for_each_block([&](const frame& block) {
    detail::row_matrix<double> counts(block.rows(), result.replicates());
    for (index_t r = 0; r < counts.cols(); ++r) {
      if (const detail::missing_cells missing = detail::missing_rows(block, {count_columns[r]});
          missing.rows > 0)
        detail::cell_place{block.name(), missing.first_line, count_columns[r], block.line_noun()}
            .reject("the count is missing. Fill it in");
      counts.col(r) = block.numbers(count_columns[r], number_rule::non_negative);
    }
    std::vector<const column*> cells;
    cells.reserve(names.size());
    for (const std::string& name : names) cells.push_back(&block.at(name));
    for (index_t row = 0; row < block.rows(); ++row) {
      for (std::size_t j = 0; j < names.size(); ++j) {
        if (cells[j]->missing(row))
          detail::place_of(block, row, names[j]).reject("the label is missing. Fill it in");
        labels[j] = cells[j]->label(row, buffers[j]);
      }
      result.add(labels, {counts.row(row).data(), count_columns.size()});
    }
  });
  if (result.cells() == 0) detail::reject(table.name(), " has column names but no rows of data");
  return result;
}

/// From category columns and `total`. An empty cell means "summed over", so the rows that fill the
/// same columns make up one margin.
inline std::vector<margin_totals> read_margins(const frame& file) {
  const vector<double> totals = file.numbers_or_nan("total", number_rule::non_negative);
  for (index_t row = 0; row < file.rows(); ++row) {
    if (std::isnan(totals[row]))
      detail::place_of(file, row, "total")
          .reject("the total is missing. Fill it in, or remove the row to leave it free");
  }
  std::vector<margin_totals> margins;
  std::optional<index_t> grand_total;
  for (index_t row = 0; row < file.rows(); ++row) {
    std::vector<std::string> names;
    std::vector<std::string> labels;
    for (index_t j = 0; j < std::ssize(file.columns()); ++j) {
      if (j == file.position("total") || file.columns()[j].empty() || file.at(j).missing(row))
        continue;
      names.push_back(file.columns()[j]);
      labels.push_back(file.at(j).label(row));
    }
    if (names.empty()) {
      grand_total = row;
      continue;
    }
    const auto found = std::ranges::find(margins, names, &margin_totals::names);
    margin_totals& own = found == margins.end() ? margins.emplace_back(names) : *found;
    const index_t before = own.cells();
    own.add(std::vector<std::string_view>(labels.begin(), labels.end()), {&totals[row], 1});
    if (own.cells() == before)
      detail::place_of(file, row, "total").reject("this total is given twice. Remove one");
  }
  for (const margin_totals& own : margins) {
    double sum = 0;
    for (index_t cell = 0; cell < own.cells() && grand_total; ++cell) sum += own.count(cell);
    if (!grand_total || detail::differ_by_rounding(sum, totals[*grand_total], own.cells() + 1))
      continue;
    detail::place_of(file, *grand_total, "total")
        .reject("the grand total contradicts the margin of ", detail::join(own.names()), " by ",
                sum - totals[*grand_total], ". Make them agree");
  }
  return margins;
}

/// The seed's stored cells, with their counts before and after the fit.
inline frame fitted_cells(const table_fit& fitted) {
  const contingency_table& seed = fitted.seed();
  detail::row_table table{"the fitted cells", seed.names(), seed.names().size()};
  table.add_column("count");
  table.add_column("fitted");
  for (index_t cell = 0; cell < seed.cells(); ++cell) {
    for (index_t j = 0; j < seed.dimensions(); ++j) table.add(seed.label(cell, j));
    table.add(seed.count(cell), fitted.count(cell));
  }
  return std::move(table).finish();
}

}  // namespace smallarea
