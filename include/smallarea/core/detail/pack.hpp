#pragma once

#include <bit>
#include <cstdint>
#include <smallarea/core/scalar.hpp>

// A pack is as many doubles as fit the target's widest register. With GCC and Clang it is a
// built-in vector, so ordinary operators work on every instruction set; elsewhere it is a double.

#if defined(__SSE2__) && SMALLAREA_PACK_BYTES > 16
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#if defined(__GNUC__)
#define SMALLAREA_INLINE [[gnu::always_inline]] inline
#define SMALLAREA_FLATTEN [[gnu::flatten]]
#else
#define SMALLAREA_INLINE inline
#define SMALLAREA_FLATTEN
#endif

namespace smallarea::detail::inline SMALLAREA_TARGET {

#if SMALLAREA_PACK_BYTES > 8
using double_pack [[gnu::vector_size(SMALLAREA_PACK_BYTES)]] = double;
using bits_pack [[gnu::vector_size(SMALLAREA_PACK_BYTES)]] = std::uint64_t;
#else
using double_pack = double;
using bits_pack = std::uint64_t;
#endif

/// One double or a pack of them.
template <class Pack>
concept doubles = std::same_as<Pack, double> || std::same_as<Pack, double_pack>;

template <class Bits>
concept words = std::same_as<Bits, std::uint64_t> || std::same_as<Bits, bits_pack>;

/// What the vectorised kernels compute with: a pack of doubles, or one number of any real type.
template <class Pack>
concept real_pack = doubles<Pack> || real_scalar<Pack>;

template <doubles Pack>
using bits_of = std::conditional_t<std::same_as<Pack, double>, std::uint64_t, bits_pack>;

template <words Bits>
using doubles_of = std::conditional_t<std::same_as<Bits, std::uint64_t>, double, double_pack>;

/// The type in which a census is summed: float is too short for millions of terms.
template <real_scalar Real>
using wide = std::conditional_t<std::same_as<Real, float>, double, Real>;

template <real_scalar Real>
using pack = std::conditional_t<std::same_as<wide<Real>, double>, double_pack, Real>;

template <real_pack Pack>
using element_of = std::conditional_t<doubles<Pack>, double, Pack>;

template <real_pack Pack>
inline constexpr index_t lanes = doubles<Pack> ? sizeof(Pack) / sizeof(double) : 1;

/// The number of packs that hold `count` numbers.
template <real_pack Pack>
constexpr index_t packs_for(index_t count) {
  return (count + lanes<Pack> - 1) / lanes<Pack>;
}

template <real_pack Pack>
SMALLAREA_INLINE Pack broadcast(const element_of<Pack>& value) {
  if constexpr (lanes<Pack> == 1) {
    return value;
  } else {
    return value - Pack{};  // Subtracting zero, unlike adding it, folds away.
  }
}

template <real_pack Pack>
SMALLAREA_INLINE element_of<Pack> lane(const Pack& values, [[maybe_unused]] index_t position) {
  if constexpr (lanes<Pack> == 1) {
    return values;
  } else {
    return values[position];
  }
}

template <class Pack>
requires real_pack<Pack> || words<Pack> SMALLAREA_INLINE void set_lane(
    Pack& values, [[maybe_unused]] index_t position, const std::totally_ordered auto& value) {
  if constexpr (std::integral<Pack> || real_scalar<Pack>) {
    values = value;
  } else {
    values[position] = value;
  }
}

/// The pack whose lanes are generate(0), generate(1) and so on.
template <real_pack Pack, std::invocable<index_t> Generator>
SMALLAREA_INLINE Pack make_pack(const Generator& generate) {
  Pack result{};
  for (index_t i = 0; i < lanes<Pack>; ++i) {
    set_lane(result, i, static_cast<element_of<Pack>>(generate(i)));
  }
  return result;
}

template <real_pack Pack>
SMALLAREA_INLINE element_of<Pack> sum_lanes(const Pack& values) {
  element_of<Pack> sum = 0;
  for (index_t i = 0; i < lanes<Pack>; ++i) sum += lane(values, i);
  return sum;
}

/// Lane by lane, `a < b ? below : otherwise`.
template <real_pack Pack>
SMALLAREA_INLINE Pack if_less(const Pack& a, const std::type_identity_t<Pack>& b,
                              const std::type_identity_t<Pack>& below,
                              const std::type_identity_t<Pack>& otherwise) {
  return a < b ? below : otherwise;
}

/// The lane-wise bounds let a NaN in `values` through, so that a fault upstream stays visible.
template <real_pack Pack>
SMALLAREA_INLINE Pack larger(const Pack& values, const std::type_identity_t<Pack>& bound) {
#if SMALLAREA_PACK_BYTES == 64
  if constexpr (lanes<Pack> == 8) return _mm512_maskz_max_pd(0xFF, bound, values);
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
  if constexpr (lanes<Pack> == 4) return _mm256_max_pd(bound, values);
#endif
  return if_less(values, bound, bound, values);
}

template <real_pack Pack>
SMALLAREA_INLINE Pack smaller(const Pack& values, const std::type_identity_t<Pack>& bound) {
#if SMALLAREA_PACK_BYTES == 64
  if constexpr (lanes<Pack> == 8) return _mm512_maskz_min_pd(0xFF, bound, values);
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
  if constexpr (lanes<Pack> == 4) return _mm256_min_pd(bound, values);
#endif
  return if_less(bound, values, bound, values);
}

template <real_pack Pack>
SMALLAREA_INLINE Pack at_least(const Pack& values, const element_of<Pack>& bound) {
  return larger(values, broadcast<Pack>(bound));
}

template <real_pack Pack>
SMALLAREA_INLINE Pack at_most(const Pack& values, const element_of<Pack>& bound) {
  return smaller(values, broadcast<Pack>(bound));
}

template <real_pack Pack>
SMALLAREA_INLINE Pack magnitude(const Pack& values) {
  if constexpr (doubles<Pack>) {
    return std::bit_cast<Pack>(std::bit_cast<bits_of<Pack>>(values) & 0x7fffffffffffffffU);
  } else {
    return abs(values);
  }
}

using table_of_16 = std::array<double, 16>;

/// The entry that the low four bits choose.
SMALLAREA_INLINE double look_up(const table_of_16& table, std::uint64_t bits) {
  return table[bits % 16];
}

// With AVX-512 such a table fits in two registers, and a look-up in every lane is one instruction.
#if SMALLAREA_PACK_BYTES == 64
SMALLAREA_INLINE double_pack look_up(const table_of_16& table, const bits_pack& bits) {
  return _mm512_permutex2var_pd(_mm512_loadu_pd(table.data()), std::bit_cast<__m512i>(bits),
                                _mm512_loadu_pd(table.data() + 8));
}

#endif

template <real_pack Pack>
SMALLAREA_INLINE bool any_less(const Pack& a, const std::type_identity_t<Pack>& b) {
#if SMALLAREA_PACK_BYTES == 64
  if constexpr (lanes<Pack> == 8) return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
  if constexpr (lanes<Pack> == 4) return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) != 0;
#endif
  bool found = false;
  for (index_t i = 0; i < lanes<Pack>; ++i) found = found || lane(a, i) < lane(b, i);
  return found;
}

template <real_pack Pack>
SMALLAREA_INLINE Pack square_root(const Pack& values) {
#if defined(__SSE2__) && SMALLAREA_PACK_BYTES == 64
  if constexpr (lanes<Pack> == 8) return _mm512_maskz_sqrt_pd(0xFF, values);
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
  if constexpr (lanes<Pack> == 4) return _mm256_sqrt_pd(values);
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 16
  if constexpr (lanes<Pack> == 2) return _mm_sqrt_pd(values);
#endif
  return make_pack<Pack>([&](index_t i) -> element_of<Pack> { return sqrt(lane(values, i)); });
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
