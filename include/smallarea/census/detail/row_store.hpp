#pragma once

#include <chrono>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <smallarea/census/detail/cells.hpp>
#include <smallarea/census/detail/welfare_model.hpp>

namespace smallarea::detail {

/// A file in the temporary folder that no other user can read, and that goes when this does.
class scratch_file {
 public:
  scratch_file() {
    namespace fs = std::filesystem;
    std::error_code failure;
    const fs::path parent = fs::temp_directory_path(failure);
    for (auto number = std::chrono::steady_clock::now().time_since_epoch().count(); !failure;
         ++number) {
      if (fs::create_directory(folder_ = parent / message("smallarea-", number), failure)) break;
    }
    if (failure)
      throw std::runtime_error{"cannot make a temporary file: " + failure.message() +
                               ". Set TMPDIR to a folder with room"};
    fs::permissions(folder_, fs::perms::owner_all);
    stream_.rdbuf()->pubsetbuf(nullptr, 0);
    stream_.open(folder_ / "rows",
                 std::ios::in | std::ios::out | std::ios::trunc | std::ios::binary);
    // Where an open file can be removed, nothing is left behind even if the run is killed.
    fs::remove_all(folder_, failure);
    if (!failure) folder_.clear();
  }
  scratch_file(const scratch_file&) = delete;
  scratch_file& operator=(const scratch_file&) = delete;

  ~scratch_file() {
    stream_.close();
    std::error_code ignored;
    if (!folder_.empty()) std::filesystem::remove_all(folder_, ignored);
  }

  void append(std::span<const double> values) {
    check(stream_.write(reinterpret_cast<const char*>(values.data()),
                        static_cast<std::streamsize>(values.size_bytes())));
  }

  void read(index position, std::span<double> values) {
    const std::lock_guard lock{mutex_};
    stream_.seekg(position * static_cast<index>(sizeof(double)));
    check(stream_.read(reinterpret_cast<char*>(values.data()),
                       static_cast<std::streamsize>(values.size_bytes())));
  }

 private:
  static void check(const std::ios& stream) {
    if (!stream)
      throw std::runtime_error{
          "the temporary copy of the census failed. Set TMPDIR to a folder with room for it"};
  }

  std::filesystem::path folder_;
  std::fstream stream_;
  std::mutex mutex_;
};

/// Keeps a census's rows on disk, so that they can be read back a domain at a time.
template <real_scalar Real>
class row_store {
 public:
  row_store(index columns, index lines, bool has_error_scale)
      : columns_{columns}, lines_{std::max<index>(lines, 1)}, has_error_scale_{has_error_scale} {}

  /// Notes where a sorted block's cells will be. Then put() each of its tiles, and flush().
  void begin_block(const cell_index& cells) {
    const index rows = std::ssize(cells.order());
    buffer_.resize(rows * width());
    extents_.resize(cells.size());
    areas_.resize(cells.size());
    for (index first = 0, end = 0; first < rows; first = end) {
      const int cell = cells.cell_at(first);
      for (end = first + 1; end < rows && cells.cell_at(end) == cell;) ++end;
      extents_[cell].emplace_back(stored_ + first, end - first);
      areas_[cell] = cells.code(cell, 0);
    }
    stored_ += rows;
  }

  void put(index position, const census_tile<Real>& tile) {
    double* out = buffer_.data() + position * width();
    for (index row = 0; row < tile.count; ++row) {
      *out++ = static_cast<double>(tile.size[row]);
      *out++ = static_cast<double>(tile.error_scale[row]);
      std::memcpy(out++, &tile.unit[row], sizeof(double));
      std::memcpy(out++, &tile.cluster[row], sizeof(double));
      for (const tile_line<Real>& line : tile.lines) *out++ = static_cast<double>(line.value[row]);
      for (index k = 0; k < columns_; ++k)
        *out++ = static_cast<double>(tile.covariates[row * columns_ + k]);
    }
  }

  void flush() { file_.append(buffer_); }

  /// The households of some cells, but for those of size zero. It may be called from many threads.
  [[nodiscard]] std::vector<census_tile<Real>> load(const std::vector<index>& cells) {
    std::vector<census_tile<Real>> tiles;
    std::vector<double> records;
    for (const index cell : cells) {
      for (const auto& [first, count] : extents_[cell]) {
        records.resize(count * width());
        file_.read(first * width(), records);
        for (index row = 0; row < count; ++row) {
          if (records[row * width()] == 0) continue;
          if (tiles.empty() || tiles.back().count == tile_rows ||
              tiles.back().area != areas_[cell]) {
            tiles.emplace_back().reshape(0, columns_, lines_, has_error_scale_);
            tiles.back().area = areas_[cell];
          }
          take(records.data() + row * width(), tiles.back());
        }
      }
    }
    return tiles;
  }

 private:
  [[nodiscard]] index width() const { return 4 + lines_ + columns_; }

  void take(const double* record, census_tile<Real>& tile) const {
    const index row = tile.count++;
    tile.size[row] = *record++;
    tile.error_scale[row] = *record++;
    std::memcpy(&tile.unit[row], record++, sizeof(double));
    std::memcpy(&tile.cluster[row], record++, sizeof(double));
    for (tile_line<Real>& line : tile.lines) line.value[row] = *record++;
    for (index k = 0; k < columns_; ++k) tile.covariates[row * columns_ + k] = *record++;
  }

  index columns_;
  index lines_;
  bool has_error_scale_;
  scratch_file file_;
  std::vector<double> buffer_;
  std::vector<std::vector<std::pair<index, index>>> extents_;  // Each cell's runs of rows.
  std::vector<index> areas_;
  index stored_ = 0;
};

}  // namespace smallarea::detail
