#pragma once

#include <array>
#include <bit>
#include <smallarea/core/detail/pack.hpp>

namespace smallarea::detail {

/// Sorts each lane of an array of packs, and carries other arrays along.
///
/// It is Batcher's bitonic network, in the form in which every comparison puts the smaller first.
/// The lanes all make the same comparisons, with no branches, and a length that is not a power of
/// two just leaves out those that reach past the end.
template <real_pack Pack, std::size_t Arrays>
class lane_sorter {
 public:
  /// The first array holds the keys.
  static void sort(const std::array<Pack*, Arrays>& arrays, index count) {
    lane_sorter{arrays, count}.sort_run(
        0, static_cast<index>(std::bit_ceil(static_cast<std::size_t>(count))));
  }

 private:
  using item = std::array<Pack, Arrays>;

  lane_sorter(const std::array<Pack*, Arrays>& arrays, index count)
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

  [[nodiscard]] SMALLAREA_INLINE item load(index i) const {
    item result;
    for (std::size_t k = 0; k < Arrays; ++k) result[k] = arrays_[k][i];
    return result;
  }

  SMALLAREA_INLINE void store(index i, const item& value) const {
    for (std::size_t k = 0; k < Arrays; ++k) arrays_[k][i] = value[k];
  }

  SMALLAREA_INLINE void order_at(index i, index j) const {
    item a = load(i);
    item b = load(j);
    order(a, b);
    store(i, a);
    store(j, b);
  }

  void sort_run(index first, index length) const {
    if (length < 2 || first + 1 >= count_) return;
    const index half = length / 2;
    sort_run(first, half);
    if (first + half >= count_) return;
    sort_run(first + half, half);
    for (index j = first + half; j < std::min(first + length, count_); ++j)
      order_at(2 * first + length - 1 - j, j);
    merge(first, half);
    merge(first + half, half);
  }

  /// Sorts a bitonic run. Where it can, it takes three rounds of comparisons in registers.
  void merge(index first, index length) const {
    if (length < 2 || first + 1 >= count_) return;
    if (length < 8 || first + length > count_) {
      const index half = length / 2;
      for (index j = first + half; j < std::min(first + length, count_); ++j) order_at(j - half, j);
      if (half == 1) return;
      merge(first, half);
      merge(first + half, half);
      return;
    }
    const index step = length / 8;
    for (index i = first; i < first + step; ++i) {
      std::array<item, 8> items;
#pragma GCC unroll 8
      for (index k = 0; k < 8; ++k) items[k] = load(i + k * step);
#pragma GCC unroll 12
      for (index c = 0; c < 12; ++c) {
        const index gap = 4 >> (c / 4);
        const index low = c % 4 / gap * 2 * gap + c % 4 % gap;
        order(items[low], items[low + gap]);
      }
#pragma GCC unroll 8
      for (index k = 0; k < 8; ++k) store(i + k * step, items[k]);
    }
    if (step > 4) {
      for (index k = 0; k < 8; ++k) merge(first + k * step, step);
      return;
    }
    for (index gap = step / 2; gap > 0; gap /= 2) {
      for (index c = 0; c < length / 2; ++c)
        order_at(first + c + (c & -gap), first + c + (c & -gap) + gap);
    }
  }

  std::array<Pack*, Arrays> arrays_;
  index count_;
};

}  // namespace smallarea::detail
