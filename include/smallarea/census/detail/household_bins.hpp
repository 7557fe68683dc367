#pragma once

#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/core/detail/short_rows.hpp>
#include <smallarea/core/ranks.hpp>
#include <unordered_map>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// One cell's households, reduced to a few rows that stand for them in replicates and draws.
///
/// The model puts households that it treats alike in one bin. A bin of a few rows keeps them as
/// they are. A fuller one keeps sums, and comes out as two rows on either side of its mean, with
/// half of its people each. Those rows have the bin's mean covariates, the variance of its linear
/// predictor, and that predictor's covariances with the covariates. In all other directions they
/// are as far apart as a household of the bin, chosen at random, is from the mean. So, on average,
/// any set of coefficients gives them the mean and the variance that it gives the households.
///
/// Apart from rounding, the result does not depend on the order in which rows are added or merged.
template <real_scalar Real>
class household_bins {
  using Wide = wide<Real>;
  using Values = Eigen::Map<vector<Wide>>;
  using ConstValues = Eigen::Map<const vector<Wide>>;

 public:
  struct bin {
    std::uint64_t cluster = 0;
    std::vector<std::uint64_t> units{};  ///< One for each row.
    std::vector<Wide> rows{};            ///< Once there are sums, only the chosen household.
    std::vector<Wide> sums{};
  };

  /// Rows on their way out of the bins. `consume` takes each tile as it becomes full.
  class tile_pair {
   public:
    tile_pair(const household_bins& source, index_t cell, bool has_error_scale,
              std::function<void(census_tile<Real>&)> consume)
        : lines_{source.lines_}, consume_{std::move(consume)} {
      for (census_tile<Real>& tile : tiles_) {
        tile.reshape(0, source.columns_, lines_, has_error_scale);
        tile.cell = cell;
      }
      tiles_[1].pooled = true;
    }

    void put(const Wide* row, std::uint64_t unit, std::uint64_t cluster) {
      census_tile<Real>& tile = tiles_[row[copies_at] > 1 ? 1 : 0];
      const index_t i = tile.count++;
      tile.size[i] = row[people_at];
      tile.copies[i] = row[copies_at];
      tile.error_scale[i] = row[error_scale_at];
      tile.unit[i] = unit;
      tile.cluster[i] = cluster;
      for (index_t l = 0; l < lines_; ++l) tile.lines[l].value[i] = row[lines_at + l];
      std::copy_n(row + lines_at + lines_, tile.columns, tile.covariates.data() + i * tile.columns);
      if (tile.count == tile_rows) hand_over(tile);
    }

    void finish() {
      for (census_tile<Real>& tile : tiles_) hand_over(tile);
    }

   private:
    void hand_over(census_tile<Real>& tile) {
      tile.invert_lines();
      if (tile.count > 0) consume_(tile);
      tile.count = 0;
    }

    index_t lines_;
    std::array<census_tile<Real>, 2> tiles_;  // Of single households, and of pooled ones.
    std::function<void(census_tile<Real>&)> consume_;
  };

  /// In the order of their keys. The order decides which rows share a tile, and so affects their
  /// draws.
  [[nodiscard]] std::vector<const bin*> bins() const {
    std::vector<std::pair<std::uint64_t, const bin*>> keyed;
    keyed.reserve(bins_.size());
    for (const auto& [key, own] : bins_) keyed.emplace_back(key, &own);
    std::sort(keyed.begin(), keyed.end());
    std::vector<const bin*> sorted(keyed.size());
    std::ranges::transform(keyed, sorted.begin(), [](const auto& entry) { return entry.second; });
    return sorted;
  }

  /// The bytes that it takes beyond what a cell's bins may take without clusters or several lines.
  [[nodiscard]] index_t excess_bytes() const { return bytes_ - 16 * most_rows * row_bytes(); }

  void add(const census_tile<Real>& tile, const tile_places& places) {
    lines_ = std::ssize(tile.lines);
    columns_ = tile.columns;
    std::vector<Wide> row(covariates_at());
    for (index_t i = 0; i < tile.count; ++i) {
      if (tile.size[i] == 0) continue;
      row[people_at] = tile.size[i];
      row[copies_at] = tile.pooled ? tile.copies[i] : Wide(1);
      row[error_scale_at] = tile.error_scale[i];
      row[offset_at] = Wide(places.offset[i]);
      row[doubt_at] = Wide(places.doubt[i]);
      std::uint64_t key = places.key[i] + tile.cluster[i];
      for (index_t l = 0; l < lines_; ++l)
        key = extend_key(key, static_cast<double>(row[lines_at + l] = tile.lines[l].value[i]));
      add_row(bin_at(key, tile.cluster[i]),
              {row.data(), tile.covariates.data() + i * columns_, tile.unit[i]});
    }
  }

  void merge(const household_bins& other) {
    for (const auto& [key, theirs] : other.bins_) {
      lines_ = other.lines_;
      columns_ = other.columns_;
      bin& own = bin_at(key, theirs.cluster);
      if (theirs.sums.empty()) {
        for (index_t i = 0; i < std::ssize(theirs.units); ++i) add_row(own, row_of(theirs, i));
        continue;
      }
      start_sums(own);
      for (std::size_t k = 0; k < own.sums.size(); ++k) own.sums[k] += theirs.sums[k];
      consider(own, row_of(theirs, 0));
    }
  }

  void put(packet& out) const {
    out.put(lines_, columns_, bins_.size());
    for (const auto& [key, own] : bins_) out.put(key, own.cluster, own.units, own.rows, own.sums);
  }

  void take(packet& in) {
    std::size_t count = 0;
    in.take(lines_, columns_, count);
    for (bins_.clear(); count > 0; --count) {
      std::uint64_t key = 0;
      bin own;
      in.take(key, own.cluster, own.units, own.rows, own.sums);
      bins_.emplace(key, std::move(own));
    }
  }

  /// True if a bin has rows that stand for several households.
  [[nodiscard]] bool pools(const bin& own) const {
    for (index_t i = 0; i < std::ssize(own.units); ++i) {
      if (own.rows[i * stride() + copies_at] > 1) return true;
    }
    return !own.sums.empty();
  }

  /// All of a bin's households have the same lines.
  [[nodiscard]] static const Wide& line_of(const bin& own, index_t line) {
    return own.rows[lines_at + line];
  }

  void write(const bin& own, tile_pair& out) const {
    if (own.sums.empty()) {
      for (index_t i = 0; i < std::ssize(own.units); ++i)
        out.put(&own.rows[i * stride()], own.units[i], own.cluster);
      return;
    }
    const Wide& people = own.sums[people_sum];
    const Wide offset = own.sums[offset_sum] / people;
    const Wide variance = own.sums[offset_square_sum] / people - square(offset);
    const vector<Wide> mean = ConstValues{own.sums.data() + covariate_sums, columns_} / people;
    std::vector<Wide> row = own.rows;
    Values covariates{row.data() + covariates_at(), columns_};
    // One unusual household must not make the whole bin as uncertain as it is.
    const Wide most_doubt = 2 * own.sums[doubt_sum] / people;
    const Wide reach = row[doubt_at] > most_doubt && most_doubt > 1e-9
                           ? Wide(sqrt(most_doubt / row[doubt_at]))
                           : Wide(1);
    vector<Wide> step = reach * (covariates - mean);
    if (variance > 1e-9) {
      const vector<Wide> covariance =
          ConstValues{own.sums.data() + covariate_sums + columns_, columns_} / people -
          offset * mean;
      step += covariance * Wide((sqrt(variance) - reach * (row[offset_at] - offset)) / variance);
    }
    row[people_at] = people / 2;
    // So many households of equal size have the noise of the bin's.
    const double households = std::max(
        std::round(static_cast<double>(square(people) / own.sums[size_square_sum]) + 1e-6), 2.0);
    row[error_scale_at] = sqrt(own.sums[error_variance_sum] / people);
    row[copies_at] = Wide(std::ceil(households / 2));
    covariates = mean + step;
    out.put(row.data(), own.units[0], own.cluster);
    row[copies_at] = Wide(std::floor(households / 2));
    covariates = mean - step;
    out.put(row.data(), mix_bits(~own.units[0]), own.cluster);
  }

 private:
  // A row has these values, then the lines, and then the covariates.
  static constexpr index_t people_at = 0;
  static constexpr index_t copies_at = 1;
  static constexpr index_t error_scale_at = 2;
  static constexpr index_t offset_at = 3;
  static constexpr index_t doubt_at = 4;
  static constexpr index_t lines_at = 5;
  // Each sum is over people. The covariates' are followed by those of their products with the
  // offset.
  static constexpr index_t people_sum = 0;
  static constexpr index_t size_square_sum = 1;
  static constexpr index_t error_variance_sum = 2;
  static constexpr index_t offset_sum = 3;
  static constexpr index_t offset_square_sum = 4;
  static constexpr index_t doubt_sum = 5;
  static constexpr index_t covariate_sums = 6;

  /// Two pooled rows cost about as much as four households, and twice that many gain enough.
  static constexpr index_t most_rows = 8;

  /// A row whose covariates may lie elsewhere, which saves copying them.
  struct row_view {
    const Wide* values;
    const Wide* covariates;
    std::uint64_t unit;
  };

  [[nodiscard]] index_t covariates_at() const { return lines_at + lines_; }
  [[nodiscard]] index_t stride() const { return covariates_at() + columns_; }
  [[nodiscard]] index_t row_bytes() const { return (stride() + 1) * index_t{sizeof(Wide)}; }

  bin& bin_at(std::uint64_t key, std::uint64_t cluster) {
    constexpr index_t overhead = 160;  // A node of the map, and the allocator's own bytes.
    const auto [place, fresh] = bins_.try_emplace(key);
    place->second.cluster = cluster;
    if (fresh) bytes_ += overhead;
    return place->second;
  }

  [[nodiscard]] row_view row_of(const bin& own, index_t i) const {
    const Wide* const values = own.rows.data() + i * stride();
    return {values, values + covariates_at(), own.units[i]};
  }

  void keep(bin& own, const row_view& row) const {
    own.units.push_back(row.unit);
    own.rows.reserve(std::bit_ceil(own.units.size()) * stride());
    own.rows.insert(own.rows.end(), row.values, row.values + covariates_at());
    own.rows.insert(own.rows.end(), row.covariates, row.covariates + columns_);
  }

  void add_row(bin& own, const row_view& row) {
    if (own.sums.empty() && std::ssize(own.units) < most_rows) {
      keep(own, row);
      bytes_ += row_bytes();
      return;
    }
    if (own.sums.empty()) start_sums(own);
    Wide* const sums = own.sums.data();
    const Wide people = row.values[people_at];
    const Wide moment = people * row.values[offset_at];
    sums[people_sum] += people;
    sums[size_square_sum] += square(people) / row.values[copies_at];
    sums[error_variance_sum] += people * square(row.values[error_scale_at]);
    sums[offset_sum] += moment;
    sums[doubt_sum] += people * row.values[doubt_at];
    sums[offset_square_sum] += moment * row.values[offset_at];
    Wide* const plain = sums + covariate_sums;
    Wide* const products = plain + columns_;
    for_each_piece<Wide>(columns_, [=](auto piece) {
      const auto x = piece.of(row.covariates).eval();
      piece.of(plain) += people * x;
      piece.of(products) += moment * x;
    });
    consider(own, row);
  }

  void start_sums(bin& own) {
    if (!own.sums.empty()) return;
    const bin held = std::exchange(own, bin{own.cluster});
    own.sums.resize(covariate_sums + 2 * columns_);
    bytes_ += (3 - std::ssize(held.units)) * row_bytes();
    for (index_t i = 0; i < std::ssize(held.units); ++i) add_row(own, row_of(held, i));
  }

  /// Chooses the row whose random code is least for its people, so that each has a chance about in
  /// proportion to them.
  void consider(bin& own, const row_view& row) const {
    if (!own.units.empty() && to_uniform(row.unit) * own.rows[people_at] >=
                                  to_uniform(own.units[0]) * row.values[people_at])
      return;
    own.units.clear();
    own.rows.clear();
    keep(own, row);
  }

  std::unordered_map<std::uint64_t, bin> bins_;
  index_t lines_ = 0;
  index_t columns_ = 0;
  index_t bytes_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
