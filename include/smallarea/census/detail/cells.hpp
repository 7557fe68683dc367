#pragma once

#include <algorithm>
#include <smallarea/census/source.hpp>
#include <smallarea/indicators/detail/tile.hpp>
#include <unordered_map>
#include <vector>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Numbers the combinations of labels that occur in a census, and sorts each block by them.
///
/// Sums are kept by cell, so a household is added once however many levels are reported, and the
/// levels need not nest.
class cell_index {
 public:
  [[nodiscard]] index_t size() const { return std::ssize(codes_) / std::max<index_t>(levels_, 1); }
  [[nodiscard]] int code(index_t cell, index_t level) const {
    return codes_[cell * levels_ + level];
  }

  /// The block's rows in order of cell, and in their own order within a cell.
  [[nodiscard]] const std::vector<int>& order() const { return order_; }
  [[nodiscard]] const std::vector<int>& of_rows() const { return cells_; }
  [[nodiscard]] int cell_at(index_t position) const { return cells_[order_[position]]; }

  /// Cuts that order into pieces of work, and gives their starts and then the end. Where a cell is
  /// cut depends on its own length alone, since another rank may have the cells in another order.
  [[nodiscard]] std::vector<index_t> slices() const {
    constexpr index_t length = 6 * tile_rows;
    std::vector<index_t> starts{0};
    index_t first = 0;
    for (const index_t end : ends_) {
      if (end > first && first - starts.back() >= length) starts.push_back(first);
      for (index_t cut = first + length; cut + tile_rows < end; cut += length)
        starts.push_back(cut);
      first = end;
    }
    starts.push_back(first);
    return starts;
  }

  void assign(const std::vector<block_level>& levels) {
    const index_t rows = std::ssize(levels[0].codes);
    levels_ = std::ssize(levels);
    latest_.resize(levels[0].labels.size(), -1);
    children_.resize(levels_);
    cells_.resize(rows);
    for (index_t row = 0; row < rows; ++row) {
      // Most levels contain whole areas, so an area's last cell is nearly always the right one.
      int& cell = latest_[levels[0].codes[row]];
      bool same = cell >= 0;
      for (index_t i = 1; same && i < levels_; ++i) same = code(cell, i) == levels[i].codes[row];
      if (!same) cell = find_or_add(levels, row);
      cells_[row] = cell;
    }
    std::vector<int> starts(size() + 1);
    for (const int cell : cells_) ++starts[cell + 1];
    for (index_t cell = 0; cell < size(); ++cell) starts[cell + 1] += starts[cell];
    order_.resize(rows);
    for (int row = 0; row < rows; ++row) order_[starts[cells_[row]]++] = row;
    ends_ = std::move(starts);
  }

 private:
  int find_or_add(const std::vector<block_level>& levels, index_t row) {
    std::uint64_t node = 0;
    for (index_t i = 0; i < levels_; ++i) {
      const std::uint64_t key = node << 32U | static_cast<std::uint32_t>(levels[i].codes[row]);
      node = children_[i].try_emplace(key, children_[i].size()).first->second;
    }
    if (static_cast<index_t>(node) == size()) {
      for (const block_level& level : levels) codes_.push_back(level.codes[row]);
    }
    return static_cast<int>(node);
  }

  index_t levels_ = 0;
  std::vector<int> codes_;
  std::vector<std::unordered_map<std::uint64_t, std::uint64_t>> children_;  // A trie, by level.
  std::vector<int> latest_;
  std::vector<int> cells_;
  std::vector<int> order_;
  std::vector<int> ends_;  // Of each cell's rows in that order.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
