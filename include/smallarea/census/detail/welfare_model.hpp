#pragma once

#include <smallarea/census/detail/tile_places.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Up to tile_rows households of one cell.
template <real_scalar Real>
struct census_tile : tile_households<Real> {
  index_t cell = 0;  ///< As add_cell() numbers them.
  bool has_error_scale = false;
  tile_array<wide<Real>> error_scale;
  tile_array<std::uint64_t> unit;  ///< Each household's code in the random streams.
  index_t columns = 0;
  std::vector<wide<Real>> covariates;  ///< tile_rows rows of `columns` values.
  tile_array<std::uint64_t> cluster;
  /// If the rows are cells, how many households each stands for. `size` is then their sum.
  bool pooled = false;
  tile_array<wide<Real>> copies;

  void reshape(index_t rows, index_t width, index_t line_count, bool with_error_scale) {
    this->count = rows;
    this->lines.resize(std::max<index_t>(line_count, 1));
    columns = width;
    covariates.resize(tile_rows * width);
    has_error_scale = with_error_scale;
  }

  /// Makes one of its rows the same as a row of a tile of the same shape.
  void copy_row(const census_tile& source, index_t from, index_t to) {
    this->size[to] = source.size[from];
    error_scale[to] = source.error_scale[from];
    unit[to] = source.unit[from];
    cluster[to] = source.cluster[from];
    for (std::size_t l = 0; l < this->lines.size(); ++l) {
      this->lines[l].value[to] = source.lines[l].value[from];
      this->lines[l].inverse[to] = source.lines[l].inverse[from];
    }
    std::copy_n(source.covariates.begin() + from * columns, columns,
                covariates.begin() + to * columns);
  }

  void invert_lines() {
    for (tile_line<Real>& line : this->lines) {
      Eigen::Map<vector<wide<Real>>>{line.inverse.data(), this->count} =
          Eigen::Map<const vector<wide<Real>>>{line.value.data(), this->count}.cwiseInverse();
    }
  }
};

/// For each of a census's poverty lines, the values that it takes in a block.
template <real_scalar Real>
using line_values = std::vector<std::vector<wide<Real>>>;

/// A line with more values than this counts as each household's own.
inline constexpr index_t most_tabled_lines = 200;

/// Sets that are in step take their rounds in runs of this many.
inline constexpr index_t rounds_in_step = 4;

/// Parameter sets and a welfare law: all that the census engine needs to know of a method.
/// Sets are taken a pack at a time; lanes past the last set repeat it.
template <real_scalar Real>
class welfare_model {
 public:
  using welfare_consumer =
      std::function<void(index_t group, const tile_array<pack<Real>>& welfare)>;

  welfare_model() = default;
  welfare_model(const welfare_model&) = delete;
  welfare_model& operator=(const welfare_model&) = delete;
  virtual ~welfare_model() = default;

  [[nodiscard]] virtual index_t sets() const = 0;
  [[nodiscard]] index_t groups() const { return packs_for<pack<Real>>(sets()); }

  /// A few numbers that differ between ranks whose seeds or fitted parameters differ.
  [[nodiscard]] virtual std::vector<double> fingerprint() const = 0;

  /// Makes room for cells up to `count`, before add_cell() is called for the new ones in parallel.
  virtual void reserve_cells(index_t count) = 0;
  virtual void add_cell(index_t cell, const census_cell& place) = 0;

  /// Called before each block's calls of expect().
  virtual void prepare(const line_values<Real>& /*lines*/,
                       std::span<const indicator> /*indicators*/, bool /*has_error_scale*/,
                       const executor& /*workers*/) {}

  /// Adds expected terms to sums[group * indicators.size() + indicator].
  virtual void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
                      pack<Real>* sums) const = 0;

  /// Draws the households' welfare in the groups from `first` up to `last`. A draw depends on the
  /// household, the set and the round alone.
  virtual void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
                    const welfare_consumer& consume) const = 0;

  /// Adds the terms of the first round's draws, as expect() adds expected ones.
  virtual void realise(const census_tile<Real>& tile, std::span<const indicator> indicators,
                       pack<Real>* sums) const {
    const auto add = [&](index_t group, const tile_array<pack<Real>>& welfare) {
      add_realised(tile, welfare, indicators, sums + group * indicators.size());
    };
    draw(tile, 0, groups(), 0, std::cref(add));
  }

  /// False if the draws tell who is poor whatever the line.
  [[nodiscard]] virtual bool needs_line() const { return true; }

  /// True if expect_drawn() holds, so that a cell of identical households need be drawn only once.
  [[nodiscard]] virtual bool pools_cells() const { return true; }
  /// As expect(), but given whatever the first round of draw() gives all of a cell's households.
  virtual void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                            pack<Real>* sums) const {
    expect(tile, indicators, sums);
  }

  /// True if place() holds. It needs pools_cells(), and at least placing_sets sets.
  [[nodiscard]] virtual bool bins_households() const { return pools_cells(); }
  /// Puts a tile's households in bins. Those of other clusters or lines are kept apart anyway.
  /// Predictors are measured from that of the covariates `centre`, so that no unit matters.
  virtual void place(const census_tile<Real>& tile, const vector<Real>& centre,
                     tile_places& places) const = 0;
};

/// A sum that changes with any of the entries, and with their order.
template <real_scalar Real>
double checksum(const matrix<Real>& values) {
  double sum = 0;
  for (index_t i = 0; i < values.size(); ++i)
    sum += abs(static_cast<double>(values(i))) * static_cast<double>(1 + i % 7);
  return sum;
}

/// Values for each set, in packs.
template <real_scalar Real, std::invocable<index_t> Generator>
std::vector<pack<Real>> pack_sets(index_t sets, const Generator& value) {
  std::vector<pack<Real>> packs(packs_for<pack<Real>>(sets));
  for (index_t group = 0; group < std::ssize(packs); ++group) {
    packs[group] = make_pack<pack<Real>>(
        [&](index_t i) { return value(std::min(group * lanes<pack<Real>> + i, sets - 1)); });
  }
  return packs;
}

/// A coefficient vector for each set, laid out for the product with a tile's covariates.
template <real_scalar Real>
class packed_coefficients {
  using Pack = pack<Real>;

 public:
  /// A column for each set. They apply to the covariates from position `offset` on.
  explicit packed_coefficients(const matrix<Real>& coefficients, index_t offset = 0)
      : count_{coefficients.rows()}, offset_{offset}, packs_{packs_of(coefficients)} {
    if (coefficients.cols() == 0) return;
    // Neighbouring draws of a chain may be alike.
    matrix<Real> spaced(count_, placing_sets);
    for (index_t k = 0; k < placing_sets; ++k)
      spaced.col(k) = coefficients.col(k * coefficients.cols() / placing_sets);
    placing_ = packs_of(spaced);
  }

  /// out[row] = start + covariates[row] * coefficients, in one group. Rows go eight at a time, so
  /// that eight independent sums stay in registers; a few past the last are worked out too.
  void multiply(const census_tile<Real>& tile, index_t group, const Pack& start,
                tile_array<Pack>& out) const {
    multiply_by(packs_.data() + group * count_, tile, start, out);
  }

  /// The products less that of `centre`, in some evenly spaced sets.
  [[nodiscard]] set_moments predictors(const census_tile<Real>& tile,
                                       const vector<Real>& centre) const {
    return set_moments::of<Real>(tile.count, [&](index_t group, tile_array<Pack>& out) {
      const Pack* const beta = placing_.data() + group * count_;
      Pack start{};
      for (index_t k = 0; k < count_; ++k) start -= wide<Real>(centre[offset_ + k]) * beta[k];
      multiply_by(beta, tile, start, out);
    });
  }

 private:
  static std::vector<Pack> packs_of(const matrix<Real>& coefficients) {
    const index_t count = coefficients.rows();
    std::vector<Pack> packs(packs_for<Pack>(coefficients.cols()) * count);
    for (index_t k = 0; k < count; ++k) {
      const std::vector<Pack> row =
          pack_sets<Real>(coefficients.cols(), [&](index_t set) { return coefficients(k, set); });
      for (index_t group = 0; group < std::ssize(row); ++group)
        packs[group * count + k] = row[group];
    }
    return packs;
  }

  void multiply_by(const Pack* beta, const census_tile<Real>& tile, const Pack& start,
                   tile_array<Pack>& out) const {
    index_t row = 0;
    for (; row + 4 < tile.count; row += 8) multiply_rows<8>(beta, tile, start, row, out);
    if (row < tile.count) multiply_rows<4>(beta, tile, start, row, out);
  }

  template <index_t Rows>
  SMALLAREA_INLINE void multiply_rows(const Pack* beta, const census_tile<Real>& tile,
                                      const Pack& start, index_t first,
                                      tile_array<Pack>& out) const {
    const wide<Real>* const x = tile.covariates.data() + first * tile.columns + offset_;
    std::array<Pack, Rows> sums;
#pragma GCC unroll 8
    for (index_t i = 0; i < Rows; ++i) sums[i] = start;
    for (index_t k = 0; k < count_; ++k) {
#pragma GCC unroll 8
      for (index_t i = 0; i < Rows; ++i) sums[i] += x[i * tile.columns + k] * beta[k];
    }
#pragma GCC unroll 8
    for (index_t i = 0; i < Rows; ++i) out[first + i] = sums[i];
  }

  index_t count_;
  index_t offset_;
  std::vector<Pack> packs_;
  std::vector<Pack> placing_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
