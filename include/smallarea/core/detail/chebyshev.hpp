#pragma once

#include <algorithm>
#include <array>
#include <smallarea/core/detail/pack.hpp>
#include <utility>
#include <vector>

// Chebyshev series on [-1, 1], with a different function in each lane.
namespace smallarea::detail {

inline double chebyshev_node(index_t k, index_t count) {
  return cos(pi<double>() * (static_cast<double>(k) + 0.5) / static_cast<double>(count));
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

/// The sums over i of root[i]^2 T_n(x[i]), for n below `terms`, a multiple of four up to Most.
///
/// A sum of any smooth function over the points is then a dot product with its coefficients. Since
/// T_2n = 2 T_n^2 - 1 and T_2n+1 = 2 T_n T_n+1 - x, it takes three operations for every two terms.
/// Both arrays must have room for a multiple of eight.
template <index_t Most, real_pack Pack>
std::array<Pack, Most> chebyshev_moments(Pack* x, element_of<Pack>* root, index_t count,
                                         index_t terms) {
  constexpr index_t rows = lanes<Pack> == 8 ? 8 : 4;  // As many as stay in registers.
  for (index_t i = count; i % rows != 0; ++i) {
    x[i] = Pack{};
    root[i] = 0;
  }
  std::array<Pack, Most> sums;
  std::fill_n(sums.begin(), terms, Pack{});
  for (index_t first = 0; first < count; first += rows) {
    std::array<Pack, rows> twice;
    std::array<Pack, rows> low;
    std::array<Pack, rows> high;
#pragma GCC unroll 8
    for (index_t i = 0; i < rows; ++i) {
      twice[i] = x[first + i] + x[first + i];
      low[i] = broadcast<Pack>(root[first + i]);
      high[i] = low[i] * x[first + i];
    }
    const auto step = [&](std::array<Pack, rows>& a, const std::array<Pack, rows>& b, index_t n) {
      Pack even = sums[n];
      Pack odd = sums[n + 1];
#pragma GCC unroll 8
      for (index_t i = 0; i < rows; ++i) {
        even += a[i] * a[i];
        odd += a[i] * b[i];
        a[i] = twice[i] * b[i] - a[i];
      }
      sums[n] = even;
      sums[n + 1] = odd;
    };

    for (index_t n = 0; n < terms; n += 4) {
      step(low, high, n);
      step(high, low, n + 2);
    }
  }
  for (index_t n = 2; n < terms; ++n) sums[n] = sums[n] + sums[n] - sums[n % 2];
  return sums;
}

}  // namespace smallarea::detail
