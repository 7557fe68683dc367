#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/census/source.hpp>

namespace smallarea::detail {

/// Checks the shape of a block, which a user's own source may have got wrong.
template <real_scalar Real>
void check_block(const census_block<Real>& block, index columns, bool needs_error_scale) {
  const index rows = block.rows();
  if (std::ssize(block.covariates) != rows * columns) {
    reject("the census has ", std::ssize(block.covariates) / rows,
           " covariates for each household, but the model has ", columns,
           "; give both the same columns, an intercept included");
  }
  if (block.error_scale.empty() == needs_error_scale) {
    reject("give the census error scales if, and only if, the model has them");
  }
  for (const std::vector<Real>* column : {&block.size, &block.line, &block.error_scale}) {
    if (!column->empty()) require_length("census block", "a column", std::ssize(*column), rows);
  }
  for (const block_level& level : block.levels) {
    require_length("census block", level.name, std::ssize(level.codes), rows);
    unsigned highest = 0;
    for (const int code : level.codes) highest = std::max(highest, static_cast<unsigned>(code));
    if (highest >= level.labels.size()) {
      reject("census block: ", level.name, " has the code ", static_cast<int>(highest),
             " but only ", counted(std::ssize(level.labels), "label"));
    }
  }
}

/// Copies some rows of a block into a tile, and checks their values. `first_row` is the position
/// of the block in the census.
template <real_scalar Real>
void gather_tile(const census_block<Real>& block, index first_row, std::span<const int> rows,
                 census_tile<Real>& tile) {
  using Wide = wide<Real>;
  tile.count = std::ssize(rows);
  tile.has_error_scale = !block.error_scale.empty();
  tile.covariates.resize(tile_rows * tile.columns);
  for (index i = 0; i < tile.count; ++i) {
    const index row = rows[i];
    const auto take = [&](const std::vector<Real>& column, std::string_view name,
                          number_rule rule) -> Wide {
      if (column.empty()) return 1;
      require("census", name, first_row + row, column[row], rule);
      return static_cast<Wide>(column[row]);
    };
    tile.size[i] = take(block.size, "size", number_rule::non_negative);
    tile.line[i] = take(block.line, "line", number_rule::positive);
    tile.inverse_line[i] = 1 / tile.line[i];
    tile.error_scale[i] = take(block.error_scale, "error_scale", number_rule::positive);
    tile.unit[i] = error_source<Real>::unit_code(first_row + row);
    std::copy_n(block.covariates.data() + row * tile.columns, tile.columns,
                tile.covariates.data() + i * tile.columns);
  }
  const Eigen::Map<const vector<Wide>> all{tile.covariates.data(), tile.count * tile.columns};
  if (is_finite<Wide>(all.sum())) return;
  for (index i = 0; i < all.size(); ++i) {
    if (is_finite(all[i])) continue;
    reject("census: covariates(", first_row + rows[i / tile.columns], ", ", i % tile.columns,
           ") = ", all[i], "; expected a finite number");
  }
}

}  // namespace smallarea::detail
