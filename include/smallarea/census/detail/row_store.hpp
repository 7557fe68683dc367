#pragma once

#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/core/detail/scratch_file.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Keeps a census's rows on disk, so that they can be read back a domain at a time.
template <real_scalar Real>
class row_store {
 public:
  row_store(index_t columns, index_t lines, bool has_error_scale)
      : columns_{columns}, lines_{std::max<index_t>(lines, 1)}, has_error_scale_{has_error_scale} {}

  /// Notes where a sorted block's cells will be. Then put() each of its tiles, and flush().
  void begin_block(const cell_index& cells) {
    const index_t rows = std::ssize(cells.order());
    buffer_.resize(rows * width());
    extents_.resize(cells.size());

    for (index_t first = 0, end = 0; first < rows; first = end) {
      const int cell = cells.cell_at(first);
      for (end = first + 1; end < rows && cells.cell_at(end) == cell;) ++end;
      extents_[cell].emplace_back(stored_ + first, end - first);
    }
    stored_ += rows;
  }

  void put(index_t position, const census_tile<Real>& tile) {
    double* out = buffer_.data() + position * width();
    for (index_t row = 0; row < tile.count; ++row) {
      *out++ = static_cast<double>(tile.size[row]);
      *out++ = static_cast<double>(tile.error_scale[row]);
      std::memcpy(out++, &tile.unit[row], sizeof(double));
      std::memcpy(out++, &tile.cluster[row], sizeof(double));
      for (const tile_line<Real>& line : tile.lines) *out++ = static_cast<double>(line.value[row]);
      for (index_t k = 0; k < columns_; ++k)
        *out++ = static_cast<double>(tile.covariates[row * columns_ + k]);
    }
  }

  void flush() { file_.append(buffer_); }

  /// Follows the cells to their numbers in the merged census of all ranks.
  void renumber(const std::vector<int>& renumbered, const cell_index& merged) {
    std::vector<std::vector<std::pair<index_t, index_t>>> moved(merged.size());
    for (std::size_t cell = 0; cell < renumbered.size(); ++cell)
      moved[renumbered[cell]] = std::move(extents_[cell]);
    extents_ = std::move(moved);
  }

  /// The households of each domain, from all ranks, but for those of size zero.
  [[nodiscard]] std::vector<std::vector<census_tile<Real>>> load(
      std::span<const census_domain> domains, const executor& workers) {
    std::vector<packet> ranks;
    if (workers.ranks() > 1) {
      packet own;
      for (const census_domain& domain : domains) {
        for (const index_t cell : domain.cells) own.put(records_of(cell));
      }
      ranks = exchange(workers, own);
    }
    std::vector<std::vector<census_tile<Real>>> tiles;
    std::vector<double> records;
    for (const census_domain& domain : domains) {
      tiles.emplace_back();
      for (const index_t cell : domain.cells) {
        if (ranks.empty()) append(records_of(cell), cell, tiles.back());
        for (packet& in : ranks) {
          in.take(records);
          append(records, cell, tiles.back());
        }
      }
    }
    return tiles;
  }

  /// Hands over this rank's households of a domain, some thousands at a time.
  void visit(const census_domain& domain,
             const std::function<void(const std::vector<census_tile<Real>>&)>& consume) {
    constexpr index_t piece = 64 * tile_rows;
    std::vector<census_tile<Real>> tiles;
    std::vector<double> records;
    for (const index_t cell : domain.cells) {
      for (const auto& [first, count] : extents_[cell]) {
        for (index_t done = 0; done < count; done += piece) {
          records.resize(std::min(piece, count - done) * width());
          file_.read((first + done) * width(), records);
          append(records, cell, tiles);
          if (std::ssize(tiles) * tile_rows > piece) consume(std::exchange(tiles, {}));
        }
      }
    }
    consume(tiles);
  }

 private:
  [[nodiscard]] index_t width() const { return 4 + lines_ + columns_; }

  [[nodiscard]] std::vector<double> records_of(index_t cell) {
    std::vector<double> records;
    for (const auto& [first, count] : extents_[cell]) {
      records.resize(records.size() + count * width());
      file_.read(first * width(), std::span{records}.last(count * width()));
    }
    return records;
  }

  void append(const std::vector<double>& records, index_t cell,
              std::vector<census_tile<Real>>& tiles) const {
    for (std::size_t first = 0; first < records.size(); first += width()) {
      if (records[first] == 0) continue;
      if (tiles.empty() || tiles.back().count == tile_rows || tiles.back().cell != cell) {
        tiles.emplace_back().reshape(0, columns_, lines_, has_error_scale_);
        tiles.back().cell = cell;
      }
      take(records.data() + first, tiles.back());
    }
  }

  void take(const double* record, census_tile<Real>& tile) const {
    const index_t row = tile.count++;
    tile.size[row] = *record++;
    tile.error_scale[row] = *record++;
    std::memcpy(&tile.unit[row], record++, sizeof(double));
    std::memcpy(&tile.cluster[row], record++, sizeof(double));
    for (tile_line<Real>& line : tile.lines) line.value[row] = *record++;
    for (index_t k = 0; k < columns_; ++k) tile.covariates[row * columns_ + k] = *record++;
  }

  index_t columns_;
  index_t lines_;
  bool has_error_scale_;
  scratch_file file_;
  std::vector<double> buffer_;
  std::vector<std::vector<std::pair<index_t, index_t>>> extents_;  // Each cell's runs of rows.

  index_t stored_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
