#pragma once

#include <bit>
#include <smallarea/core/detail/pack.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Sorts each lane of an array of packs, and carries other arrays along.
///
/// It is Batcher's bitonic network, in the form in which every comparison puts the smaller first.
/// The lanes all make the same comparisons, with no branches, and a length that is not a power of
/// two just leaves out those that reach past the end.
template <real_pack Pack, std::size_t Arrays>
class lane_sorter {
 public:
  /// The first array holds the keys.
  static void sort(const std::array<Pack*, Arrays>& arrays, index_t count) {
    lane_sorter{arrays, count}.sort_run(
        0, static_cast<index_t>(std::bit_ceil(static_cast<std::size_t>(count))));
  }

 private:
  using item = std::array<Pack, Arrays>;

  lane_sorter(const std::array<Pack*, Arrays>& arrays, index_t count)
      : arrays_{arrays}, count_{count} {}

  SMALLAREA_INLINE static void order(item& a, item& b) {
    const Pack first = a[0];
    const Pack second = b[0];
    for (std::size_t k = 0; k < Arrays; ++k) {
      const Pack low = if_less(second, first, b[k], a[k]);
      b[k] = if_less(second, first, a[k], b[k]);
      a[k] = low;
    }
  }

  [[nodiscard]] SMALLAREA_INLINE item load(index_t i) const {
    item result;
    for (std::size_t k = 0; k < Arrays; ++k) result[k] = arrays_[k][i];
    return result;
  }

  SMALLAREA_INLINE void store(index_t i, const item& value) const {
    for (std::size_t k = 0; k < Arrays; ++k) arrays_[k][i] = value[k];
  }

  SMALLAREA_INLINE void order_at(index_t i, index_t j) const {
    item a = load(i);
    item b = load(j);
    order(a, b);
    store(i, a);
    store(j, b);
  }

  /// Batcher's odd-even network of 19 comparisons, in registers.
  void sort_eight(index_t first) const {
    constexpr std::array<int, 19> lows{0, 2, 4, 6, 0, 1, 4, 5, 1, 5, 0, 1, 2, 3, 2, 3, 1, 3, 5};
    constexpr std::array<int, 19> highs{1, 3, 5, 7, 2, 3, 6, 7, 2, 6, 4, 5, 6, 7, 4, 5, 2, 4, 6};
    std::array<item, 8> items;
#pragma GCC unroll 8
    for (index_t k = 0; k < 8; ++k) items[k] = load(first + k);
#pragma GCC unroll 19
    for (index_t c = 0; c < 19; ++c) order(items[lows[c]], items[highs[c]]);
#pragma GCC unroll 8
    for (index_t k = 0; k < 8; ++k) store(first + k, items[k]);
  }

  /// Makes the next Rounds rounds of a merge in registers, and then the rest.
  template <index_t Rounds>
  void merge_rounds(index_t first, index_t length) const {
    constexpr index_t width = index_t{1} << Rounds;
    constexpr index_t half = width / 2;
    const index_t step = length / width;
    for (index_t i = first; i < first + step; ++i) {
      std::array<item, width> items;
#pragma GCC unroll 16
      for (index_t k = 0; k < width; ++k) items[k] = load(i + k * step);
#pragma GCC unroll 32
      for (index_t c = 0; c < Rounds * half; ++c) {
        const index_t gap = half >> (c / half);
        const index_t low = c % half / gap * 2 * gap + c % half % gap;
        order(items[low], items[low + gap]);
      }
#pragma GCC unroll 16
      for (index_t k = 0; k < width; ++k) store(i + k * step, items[k]);
    }
    for (index_t k = 0; k < width && step > 1; ++k) merge(first + k * step, step);
  }

  void sort_run(index_t first, index_t length) const {
    if (length < 2 || first + 1 >= count_) return;
    if (length == 8 && first + 8 <= count_) return sort_eight(first);
    const index_t half = length / 2;
    sort_run(first, half);
    if (first + half >= count_) return;
    sort_run(first + half, half);
    for (index_t j = first + half; j < std::min(first + length, count_); ++j)
      order_at(2 * first + length - 1 - j, j);
    merge(first, half);
    merge(first + half, half);
  }

  /// Sorts a bitonic run.
  void merge(index_t first, index_t length) const {
    if (length < 2 || first + 1 >= count_) return;
    if (length < 8 || first + length > count_) {
      const index_t half = length / 2;
      for (index_t j = first + half; j < std::min(first + length, count_); ++j)
        order_at(j - half, j);
      if (half == 1) return;
      merge(first, half);
      merge(first + half, half);
      return;
    }
    // The split leaves runs of 8 or 16 for the last rounds, never shorter ones.
    if (length == 16) return merge_rounds<4>(first, length);
    length == 32 ? merge_rounds<2>(first, length) : merge_rounds<3>(first, length);
  }

  std::array<Pack*, Arrays> arrays_;
  index_t count_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
