#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/frames/table_source.hpp>

namespace smallarea {

/// A table of the area, `poor` (0 or 1), the categories, and count1, count2 and so on. Rows are in
/// natural order, and those that are zero in every replicate are left out.
inline table_source to_table(const std::shared_ptr<const pseudo_census>& counts) {
  const std::size_t width = counts->columns.size();
  if (std::ranges::count(counts->columns, "poor") > 0)
    detail::reject("a pseudo-census has its own column 'poor'; rename the census's");
  const std::size_t replicates = counts->poor.at(0).size();
  std::vector<std::string> names = counts->columns;
  names.insert(names.begin() + 1, "poor");
  for (std::size_t r = 1; r <= replicates; ++r) names.push_back(detail::message("count", r));

  std::vector<std::vector<int>> ranks;
  for (const std::vector<std::string>& own : counts->labels) {
    std::vector<int>& rank = ranks.emplace_back(own.size());
    int next = 0;
    for (const int code : detail::natural_order(own)) rank[code] = next++;
  }
  const auto order = std::make_shared<std::vector<std::size_t>>(counts->people.size());
  std::iota(order->begin(), order->end(), 0);
  std::ranges::sort(*order, [&, &codes = counts->codes](std::size_t a, std::size_t b) {
    std::size_t j = 0;
    while (j + 1 < width && codes[a * width + j] == codes[b * width + j]) ++j;
    return ranks[j][codes[a * width + j]] < ranks[j][codes[b * width + j]];
  });

  const auto rows_of = [=](std::size_t first, std::size_t end) {
    detail::row_table table{"the pseudo-census", names, width + 1};
    std::vector<float> row(replicates);
    for (const std::size_t cell : std::span{*order}.subspan(first, end - first)) {
      for (const bool poor : {false, true}) {
        for (std::size_t r = 0; r < replicates; ++r) row[r] = counts->count(cell, poor, r);
        if (std::ranges::max(row) == 0) continue;
        table.add(counts->labels[0][counts->codes[cell * width]],
                  std::string_view{poor ? "1" : "0"});
        for (std::size_t j = 1; j < width; ++j)
          table.add(counts->labels[j][counts->codes[cell * width + j]]);
        // Single precision has seven digits.
        for (const float count : row)
          table.add(count == std::floor(count) ? count
                                               : detail::cell_value(detail::format_number(count, 7),
                                                                    detail::notation::point));
      }
    }
    return std::move(table).finish();
  };
  return {rows_of(0, 0), [=]() -> block_reader {
            return [=, next = std::size_t{0}]() mutable -> std::optional<table_block> {
              const std::size_t first = std::exchange(next, std::min(next + 512, order->size()));
              return first == next ? std::nullopt
                                   : std::optional<table_block>{rows_of(first, next)};
            };
          }};
}

}  // namespace smallarea
