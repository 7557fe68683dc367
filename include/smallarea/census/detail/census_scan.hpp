#pragma once

#include <smallarea/census/source.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A census_source with its type hidden. It gives the warnings, or nothing if the source withdraws.
template <real_scalar Real>
using census_scan = std::function<std::optional<std::vector<std::string>>(
    const executor&, const block_consumer<Real>&)>;

template <real_scalar Real, real_scalar Other>
census_block<Real> converted(const census_block<Other>& block) {
  const auto cast = [](const std::vector<Other>& values) {
    return std::vector<Real>(values.begin(), values.end());
  };
  census_block<Real> result{block.levels,     cast(block.covariates),  {},
                            cast(block.size), cast(block.error_scale), block.clusters,
                            block.categories, block.progress,          block.position,
                            block.count};
  for (const block_line<Other>& line : block.lines)
    result.lines.push_back({line.name, cast(line.values)});
  return result;
}

template <real_scalar Real, census_for<Real> Source>
census_scan<Real> scan_of(const Source& source) {
  return [&source](const executor& workers,
                   const block_consumer<Real>& consume) -> std::optional<std::vector<std::string>> {
    std::vector<std::string> warnings;
    if constexpr (census_source<Source, Real>) {
      warnings = source.scan(workers, consume);
    } else {
      using Other = std::conditional_t<census_source<Source, double>, double, float>;
      warnings = source.scan(
          workers, [&](const census_block<Other>& block) { consume(converted<Real>(block)); });
    }
    if constexpr (requires { source.withdrawn(); }) {
      if (source.withdrawn()) return std::nullopt;
    }
    return warnings;
  };
}

/// The number of households that a block's rows stand for.
template <real_scalar Real>
index_t households_in(const census_block<Real>& block) {
  if (block.count.empty()) return block.rows();
  require_length("census block", "count", std::ssize(block.count), block.rows());
  index_t households = 0;
  for (const index_t count : block.count) {
    require_at_least("census block", "a row's count", count, 1);
    households += count;
  }
  return households;
}

/// Hands over a block of cells as blocks with a row for each household.
template <real_scalar Real>
void expand_cells(const census_block<Real>& cells, const block_consumer<Real>& consume) {
  const index_t width = std::ssize(cells.covariates) / cells.rows();
  const index_t most_rows = std::clamp<index_t>((index_t{1} << 21) / (width + 1), 1, 65536);
  census_block<Real> block = cells;
  block.count.clear();
  std::vector<index_t> rows;
  const auto gather = [&]<std::copyable Value>(const std::vector<Value>& from,
                                               std::vector<Value>& to, index_t each = 1) {
    to.clear();
    for (std::size_t i = 0; i < rows.size() && !from.empty(); ++i)
      to.insert(to.end(), from.begin() + rows[i] * each, from.begin() + (rows[i] + 1) * each);
  };
  const auto deliver = [&] {
    gather(cells.covariates, block.covariates, width);
    gather(cells.size, block.size);
    gather(cells.error_scale, block.error_scale);
    gather(cells.clusters, block.clusters);
    for (std::size_t l = 0; l < cells.lines.size(); ++l)
      gather(cells.lines[l].values, block.lines[l].values);
    for (std::size_t l = 0; l < cells.levels.size(); ++l)
      gather(cells.levels[l].codes, block.levels[l].codes);
    for (std::size_t l = 0; l < cells.categories.size(); ++l)
      gather(cells.categories[l].codes, block.categories[l].codes);
    consume(block);
    rows.clear();
  };
  for (index_t row = 0; row < cells.rows(); ++row) {
    for (index_t copy = 0; copy < cells.count[row]; ++copy) {
      rows.push_back(row);
      if (std::ssize(rows) == most_rows) deliver();
    }
  }
  if (!rows.empty()) deliver();
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
