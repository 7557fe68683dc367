#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/census/source.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// What a model expects of a census's rows.
template <real_scalar Real>
struct census_shape {
  vector<Real> centre;  ///< Near each covariate's mean, so that sums of squares keep their digits.
  bool has_error_scale = false;
  bool has_clusters = false;
  Real typical_welfare = 1;  ///< Stands in for the poverty line if there is none.

  /// If not empty, the covariates are cut to these.
  vector<wide<Real>> lowest{};
  vector<wide<Real>> highest{};

  [[nodiscard]] index_t columns() const { return centre.size(); }
};

/// Checks the shape of a block, which a user's own source may have got wrong.
template <real_scalar Real>
void check_block(const census_block<Real>& block, const census_shape<Real>& shape) {
  const index_t rows = block.rows();
  if (std::ssize(block.covariates) != rows * shape.columns()) {
    reject("the census has ", std::ssize(block.covariates) / rows,
           " covariates for each household, but the model has ", shape.columns(),
           "; give both the same columns, an intercept included");
  }
  if (block.error_scale.empty() == shape.has_error_scale)
    reject("give the census error scales if, and only if, the model has them");
  if (block.clusters.empty() == shape.has_clusters)
    reject("give the census clusters if, and only if, the model has them");
  if (shape.has_clusters)
    require_length("census block", "clusters", std::ssize(block.clusters), rows);
  for (const std::vector<Real>* column : {&block.size, &block.error_scale}) {
    if (!column->empty()) require_length("census block", "a column", std::ssize(*column), rows);
  }
  for (const block_line<Real>& line : block.lines)
    require_length("census block", "a line", std::ssize(line.values), rows);
  for (const std::vector<block_level>* group : {&block.levels, &block.categories}) {
    for (const block_level& level : *group) {
      require_length("census block", level.name, std::ssize(level.codes), rows);
      unsigned highest = 0;
      for (const int code : level.codes) highest = std::max(highest, static_cast<unsigned>(code));
      if (highest >= level.labels.size()) {
        reject("census block: ", level.name, " has the code ", static_cast<int>(highest),
               " but only ", counted(std::ssize(level.labels), "label"));
      }
    }
  }
}

/// Adds a value to a sorted list, until the list is too long to tabulate.
template <real_scalar Real>
void meet_line(std::vector<Real>& seen, const Real& value) {
  if (std::ssize(seen) > most_tabled_lines) return;
  const auto place = std::lower_bound(seen.begin(), seen.end(), value);
  if (place == seen.end() || *place != value) seen.insert(place, value);
}

/// The values of each of a block's lines; only the least, if there are too many to tabulate.
template <real_scalar Real>
line_values<Real> distinct_lines(const census_block<Real>& block, const census_shape<Real>& shape) {
  if (block.lines.empty()) return {{shape.typical_welfare}};
  line_values<Real> result;
  for (const block_line<Real>& line : block.lines) {
    std::vector<wide<Real>>& seen = result.emplace_back();
    for (std::size_t row = 0; row < line.values.size(); ++row) {
      if ((row == 0 || line.values[row] != line.values[row - 1]) &&
          satisfies(line.values[row], number_rule::positive))
        meet_line<wide<Real>>(seen, line.values[row]);
    }
    if (std::ssize(seen) > most_tabled_lines) seen.resize(1);
  }
  return result;
}

template <real_scalar Real>
SMALLAREA_INLINE void prefetch([[maybe_unused]] std::span<const Real> values) {
#if defined(__GNUC__)
  for (std::size_t i = 0; i < values.size(); i += 8) __builtin_prefetch(&values[i]);
  if (!values.empty()) __builtin_prefetch(&values.back());
#endif
}

/// Copies some rows of a block into a tile, and checks their values. `first_row` is the position
/// of the block in the census.
template <real_scalar Real>
void gather_tile(const census_block<Real>& block, index_t first_row, std::span<const int> rows,
                 const census_shape<Real>& shape, census_tile<Real>& tile) {
  using Wide = wide<Real>;
  tile.reshape(std::ssize(rows), shape.columns(), std::ssize(block.lines), shape.has_error_scale);
  // The rows are scattered over the block, so all their loads are started before any is needed.
  for (const int row : rows) {
    for (const block_line<Real>& line : block.lines)
      prefetch(std::span{line.values}.subspan(row, 1));
  }
  for (const int row : rows)
    prefetch(std::span{block.covariates}.subspan(row * tile.columns, tile.columns));
  const auto take = [&](const std::vector<Real>& column, std::string_view name, number_rule rule,
                        tile_array<Wide>& out) {
    for (index_t i = 0; i < tile.count; ++i) {
      out[i] = column.empty() ? Wide(1) : static_cast<Wide>(column[rows[i]]);
      if (!satisfies(out[i], rule)) require("census", name, first_row + rows[i], out[i], rule);
    }
  };
  take(block.size, "size", number_rule::non_negative, tile.size);
  tile.pooled = !block.count.empty();
  for (index_t i = 0; i < tile.count && tile.pooled; ++i)
    tile.size[i] *= tile.copies[i] = Wide(block.count[rows[i]]);
  take(block.error_scale, "error_scale", number_rule::positive, tile.error_scale);
  if (block.lines.empty()) tile.lines[0].value.fill(shape.typical_welfare);
  for (std::size_t l = 0; l < block.lines.size(); ++l)
    take(block.lines[l].values, "line", number_rule::positive, tile.lines[l].value);
  tile.invert_lines();
  for (index_t i = 0; i < tile.count; ++i) {
    tile.unit[i] = error_source<Real>::unit_code(first_row + rows[i]);
    tile.cluster[i] = block.clusters.empty() ? 0 : block.clusters[rows[i]];
    std::copy_n(block.covariates.begin() + rows[i] * tile.columns, tile.columns,
                tile.covariates.begin() + i * tile.columns);
  }
  const Eigen::Map<const vector<Wide>> all{tile.covariates.data(), tile.count * tile.columns};
  if (is_finite<Wide>(all.sum())) return;
  for (index_t i = 0; i < all.size(); ++i) {
    if (is_finite(all[i])) continue;
    reject("census: covariates(", first_row + rows[i / tile.columns], ", ", i % tile.columns,
           ") = ", all[i], "; expected a finite number");
  }
}

/// Adds the mean over the sets of a tile's expected terms to every lane of sums[indicator].
template <real_scalar Real>
void add_mean_expected(const welfare_model<Real>& model, const census_tile<Real>& tile,
                       std::span<const indicator> indicators, pack<Real>* sums) {
  constexpr index_t width = lanes<pack<Real>>;
  const index_t count = std::ssize(indicators);
  const index_t sets = model.sets();
  std::vector<pack<Real>> own(model.groups() * count);
  model.expect(tile, indicators, own.data());
  for (index_t i = 0; i < count; ++i) {
    pack<Real> whole{};
    for (index_t group = 0; group < sets / width; ++group) whole += own[group * count + i];
    wide<Real> sum = sum_lanes(whole);
    for (index_t k = 0; k < sets % width; ++k) sum += lane(own[sets / width * count + i], k);
    sums[i] += sum / wide<Real>(sets);
  }
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
