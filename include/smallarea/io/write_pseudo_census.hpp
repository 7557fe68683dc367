#pragma once

#include <smallarea/census/pseudo_census.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/io/detail/csv_writer.hpp>

namespace smallarea {

/// Writes a CSV with the area, `poor` (0 or 1), the categories, and count1, count2 and so on. Rows
/// are in natural order, and those that are zero in every replicate are left out.
inline void write_pseudo_census(std::ostream& out, const pseudo_census& counts) {
  const std::size_t width = counts.columns.size();
  if (std::ranges::count(counts.columns, "poor") > 0)
    detail::reject("a pseudo-census has its own column 'poor'; rename the census's");
  detail::csv_writer csv{out};
  csv << counts.columns.at(0) << "poor";
  for (std::size_t j = 1; j < width; ++j) csv << counts.columns[j];
  for (std::size_t r = 1; r <= counts.poor.at(0).size(); ++r) csv << detail::message("count", r);
  csv.end_row();

  std::vector<std::vector<int>> ranks;
  for (const std::vector<std::string>& names : counts.labels) {
    std::vector<int>& rank = ranks.emplace_back(names.size());
    int next = 0;
    for (const int code : detail::natural_order(names)) rank[code] = next++;
  }
  std::vector<std::size_t> order(counts.people.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](std::size_t a, std::size_t b) {
    std::size_t j = 0;
    while (j + 1 < width && counts.codes[a * width + j] == counts.codes[b * width + j]) ++j;
    return ranks[j][counts.codes[a * width + j]] < ranks[j][counts.codes[b * width + j]];
  });
  for (const std::size_t cell : order) {
    std::vector<float> row(counts.poor[cell].size());
    for (const int poor : {0, 1}) {
      for (std::size_t r = 0; r < row.size(); ++r) row[r] = counts.count(cell, poor == 1, r);
      if (std::ranges::max(row) == 0) continue;
      csv << counts.labels[0][counts.codes[cell * width]] << poor;
      for (std::size_t j = 1; j < width; ++j)
        csv << counts.labels[j][counts.codes[cell * width + j]];
      for (const float count : row) {
        count == std::floor(count) ? csv << std::llround(count)
                                   : csv << detail::format_number(count, 7);
      }
      csv.end_row();
    }
  }
}

}  // namespace smallarea
