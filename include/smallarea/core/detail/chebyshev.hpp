#pragma once

#include <algorithm>
#include <smallarea/core/detail/pack.hpp>
#include <utility>
#include <vector>

// Chebyshev series on [-1, 1], with a different function in each lane.
namespace smallarea::detail::inline SMALLAREA_TARGET {

inline double chebyshev_node(index_t k, index_t count) {
  return cos(pi<double>() * (static_cast<double>(k) + 0.5) / static_cast<double>(count));
}

/// True if every lane's distance from 0 is at most 1, which NaN is not.
template <real_pack Pack>
bool within_unit(const Pack& sizes) {
  const Pack one = broadcast<Pack>(1);
  return !any_less(Pack{}, Pack(sizes <= one ? Pack{} : one));
}

/// Replaces a function's values at the nodes, `stride` apart, by its coefficients.
template <real_pack Pack>
void chebyshev_fit(Pack* values, index_t count, index_t stride = 1) {
  std::vector<Pack> sums(count);
  for (index_t k = 0; k < count; ++k) {
    const double x = chebyshev_node(k, count);
    double previous = x;
    double current = 1;
    for (Pack& sum : sums) {
      sum += element_of<Pack>(current) * values[k * stride];
      previous = std::exchange(current, 2 * x * current - previous);
    }
  }
  for (index_t n = 0; n < count; ++n) {
    values[n * stride] =
        sums[n] * element_of<Pack>((n == 0 ? 1.0 : 2.0) / static_cast<double>(count));
  }
}

/// The number of a series' terms, as a multiple of four, that leaves out only negligible ones.
template <real_pack Pack>
index_t significant_terms(const Pack* series, index_t count, const Pack& negligible) {
  while (count > 0 && !any_less(negligible, magnitude(series[count - 1]))) --count;
  return (count + 3) / 4 * 4;
}

/// The dot product of coefficients and moments, whose number is a multiple of four.
template <real_pack Pack>
SMALLAREA_INLINE Pack series_sum(const Pack* series, const Pack* moments, index_t count) {
  std::array<Pack, 4> parts{};
  for (index_t n = 0; n < count; n += 4) {
#pragma GCC unroll 4
    for (index_t j = 0; j < 4; ++j) parts[j] += series[n + j] * moments[n + j];
  }
  return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

/// The sums over i of weight[i] T_n(x[i]), for n below `terms`, a multiple of four up to Most.
///
/// A sum of any smooth function over the points is then a dot product with its coefficients. Since
/// T_4k+j = 2 T_j T_4k - T_4k-j, only every fourth polynomial needs the recurrence, and a term
/// takes one multiplication. Both arrays must have room for a multiple of four.
template <index_t Most, real_pack Pack, real_pack Weight>
std::array<Pack, Most> chebyshev_moments(Pack* x, Weight* weight, index_t count, index_t terms) {
  constexpr index_t rows = lanes<Pack> == 8 ? 4 : 2;  // As many as stay in registers.
  const element_of<Pack> one = 1;
  for (index_t i = count; i % rows != 0; ++i) {
    x[i] = Pack{};
    weight[i] = Weight{};
  }
  std::array<Pack, Most> sums;
  std::fill_n(sums.begin(), terms, Pack{});
  for (index_t first = 0; first < count; first += rows) {
    std::array<std::array<Pack, 4>, rows> low;  // T_1, T_2, T_3 and 2 T_4.
    std::array<Pack, rows> previous;
    std::array<Pack, rows> current;  // weight T_4k.
#pragma GCC unroll 4
    for (index_t i = 0; i < rows; ++i) {
      const Pack& t1 = x[first + i];
      const Pack t2 = (t1 + t1) * t1 - one;
      const Pack t4 = (t2 + t2) * t2 - one;
      low[i] = {t1, t2, (t1 + t1) * t2 - t1, t4 + t4};
      current[i] = weight[first + i] - Pack{};
      previous[i] = current[i] * t4;
    }
    for (index_t n = 0; n < terms; n += 4) {
#pragma GCC unroll 4
      for (index_t j = 0; j < 4; ++j) {
        Pack sum = sums[n + j];
#pragma GCC unroll 4
        for (index_t i = 0; i < rows; ++i)
          sum += j == 0 ? current[i] : Pack(current[i] * low[i][j - 1]);
        sums[n + j] = sum;
      }
#pragma GCC unroll 4
      for (index_t i = 0; i < rows; ++i)
        previous[i] = std::exchange(current[i], Pack(low[i][3] * current[i] - previous[i]));
    }
  }
  for (index_t n = 4; n < terms; ++n) {
    if (n % 4 != 0) sums[n] = sums[n] + sums[n] - sums[n - 2 * (n % 4)];
  }
  return sums;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
