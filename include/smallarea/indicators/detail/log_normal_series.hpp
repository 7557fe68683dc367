#pragma once

#include <smallarea/indicators/detail/normal_law.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The sums of log_normal_sums() at less than half the cost, for a tile whose households share a
/// line and a standard deviation, and that is worked out in many groups of parameter sets.
///
/// This is the fast Gauss transform (Greengard and Strain, 1991). Households of similar t are put
/// in a bin, and the sum of a function over a bin is its Taylor series at the centre, with the sums
/// of the powers of t - centre in place of the powers. Cramer's inequality bounds the error of each
/// household's partial moments by 0.44 reach^terms / sqrt(terms * terms!), which is 7e-11.
class log_normal_series {
  using Pack = double_pack;

 public:
  /// Bins the households by their laws in one group, leaving room for other groups to differ.
  template <real_scalar Real>
  log_normal_series(const tile_households<Real>& households, const normal_tile<Pack>& laws) {
    const index_t count = households.count;
    Pack mean{};
    for (index_t row = 0; row < count; ++row) mean += laws.location[row];
    mean /= static_cast<double>(count);
    const Pack inverse_scale = 1.0 / laws.scale[0];
    tile_array<double> place;
    Pack squares{};
    for (index_t row = 0; row < count; ++row) {
      const Pack own = (laws.location[row] - mean) * inverse_scale;
      place[row] = sum_lanes(own) / lanes<Pack>;
      squares += (own - place[row]) * (own - place[row]);
    }
    const double wobble = sqrt(sum_lanes(squares) / static_cast<double>(count * lanes<Pack>));
    const double width = std::max(2 * (reach - 0.05 - 3 * wobble), 0.5);
    const auto [low, high] = std::ranges::minmax(std::span{place}.first(count));
    const double needed = std::floor((high - low) / width) + 1;
    bins_ = needed <= most_bins && is_finite(wobble) ? static_cast<index_t>(needed) : 1;
    tile_array<index_t> bin{};
    for (index_t row = 0; row < count; ++row) {
      if (bins_ > 1)
        bin[row] =
            std::min(static_cast<index_t>((place[row] - low) / (high - low) * needed), bins_ - 1);
      ++starts_[bin[row] + 1];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::array<index_t, most_bins + 1> next = starts_;
    for (index_t row = 0; row < count; ++row) {
      size_[next[bin[row]]] = households.size[row];
      rows_[next[bin[row]]++] = row;
    }
  }

  template <real_scalar Real>
  [[nodiscard]] common_sums<Pack> sums(const tile_thresholds<Real>& line,
                                       const normal_tile<Pack>& laws, const Pack& shift) const {
    const Pack& s = laws.scale[0];
    const Pack inverse_scale = 1.0 / s;
    // The series of the mean converges as that of exp(s * reach).
    const bool converges = !any_less(broadcast<Pack>(2), s);
    tile_array<Pack> centres;
    std::array<std::array<Pack, terms>, most_bins> moments;
    index_t expanded = 0;
    // What no series covers goes at the end of `centres`, a household at a time.
    index_t singles = tile_rows;
    tile_array<double> single_size;
    for (index_t bin = 0; bin < bins_; ++bin) {
      const index_t first = starts_[bin];
      const index_t last = starts_[bin + 1];
      if (converges && last - first >= 3 &&
          find_centre(first, last, laws.location, s, centres[expanded])) {
        moments[expanded] =
            power_sums(first, last, laws.location, centres[expanded], inverse_scale);
        ++expanded;
        continue;
      }
      for (index_t i = first; i < last; ++i) {
        centres[--singles] = laws.location[rows_[i]];
        single_size[singles] = size_[i];
      }
    }

    const Pack growth = fast_exp<Pack>(s * s);
    const auto at = [&](const Pack& location) -> point {
      const Pack t = (line.value[0] - location) * inverse_scale;
      const Pack density = gaussian(t);
      const Pack mean = fast_exp<Pack>(location + s * s * 0.5);
      return {t, density, mean,
              partial_moments<Pack>(t, s, density, mean * line.inverse_shifted[0], growth)};
    };
    std::array<point, most_bins> points;
    for (index_t i = 0; i < expanded; ++i) points[i] = at(centres[i]);
    totals total;
    for (index_t i = singles; i < tile_rows; ++i) {
      const point own = at(centres[i]);
      total.people += single_size[i];
      total.mean += single_size[i] * own.mean;
      for (std::size_t k = 0; k < 3; ++k) total.partial[k] += single_size[i] * own.partial[k];
    }
    for (index_t i = 0; i < expanded; ++i) add_series(points[i], s, moments[i], total);
    const auto& [m0, m1, m2] = total.partial;
    const Pack& stretch = line.stretch[0];
    return {total.mean - total.people * shift,
            {m0, stretch * (m0 - m1), stretch * stretch * ((m0 - m1) - (m1 - m2))}};
  }

 private:
  static constexpr index_t terms = 20;
  static constexpr double reach = 1;  // The largest |t - centre|.
  static constexpr index_t most_bins = 8;

  struct point {
    Pack t;
    Pack density;
    Pack mean;
    std::array<Pack, 3> partial;
  };

  struct totals {
    Pack people{};
    Pack mean{};
    std::array<Pack, 3> partial{};
  };

  /// False if the bin is too wide for a series in some lane.
  SMALLAREA_INLINE bool find_centre(index_t first, index_t last, const tile_array<Pack>& location,
                                    const Pack& s, Pack& centre) const {
    Pack low = location[rows_[first]];
    Pack high = low;
    for (index_t i = first + 1; i < last; ++i) {
      low = smaller(low, location[rows_[i]]);
      high = larger(high, location[rows_[i]]);
    }
    centre = (low + high) * 0.5;
    return !any_less(s * (2 * reach), high - low);
  }

  /// The sums of size * d^n, where d = t - centre. Each is a low power times a power of d^4.
  [[nodiscard]] SMALLAREA_INLINE std::array<Pack, terms> power_sums(
      index_t first, index_t last, const tile_array<Pack>& location, const Pack& centre,
      const Pack& inverse_scale) const {
    std::array<Pack, terms> sums{};
    for (index_t i = first; i < last; ++i) {
      const Pack d = (centre - location[rows_[i]]) * inverse_scale;
      const Pack d2 = d * d;
      const Pack d3 = d2 * d;
      const Pack d4 = d2 * d2;
      Pack high = broadcast<Pack>(size_[i]);
#pragma GCC unroll 8
      for (index_t n = 0; n < terms; n += 4) {
        sums[n] += high;
        sums[n + 1] += high * d;
        sums[n + 2] += high * d2;
        sums[n + 3] += high * d3;
        high *= d4;
      }
    }
    return sums;
  }

  /// In t, M_k' = phi - k s M_k. So a bin's sum of M_k is M_k b_0 + phi b_1 + phi' b_2 + ..., where
  /// b_n is the sum over m >= n of (-k s)^(m - n) moments[m] / m!. The mean's sum uses b_0 at k
  /// = 1.
  SMALLAREA_INLINE static void add_series(const point& centre, const Pack& s,
                                          const std::array<Pack, terms>& moments, totals& total) {
    constexpr std::array<double, terms> inverse_factorial = [] {
      std::array<double, terms> values{1};
      for (index_t n = 1; n < terms; ++n) values[n] = values[n - 1] / static_cast<double>(n);
      return values;
    }();
    std::array<Pack, terms> slope;  // The derivatives of phi, from position 1 on.
    slope[0] = Pack{};
    slope[1] = centre.density * 0.3989422804014327;
#pragma GCC unroll 32
    for (index_t n = 2; n < terms; ++n)
      slope[n] = static_cast<double>(2 - n) * slope[n - 2] - centre.t * slope[n - 1];
    std::array<Pack, 3> b{};
    std::array<Pack, 3> sums{};
    const Pack twice = s + s;
#pragma GCC unroll 32
    for (index_t n = terms - 1; n >= 0; --n) {
      b[0] = moments[n] * inverse_factorial[n];
      b[1] = b[0] - s * b[1];
      b[2] = b[0] - twice * b[2];
#pragma GCC unroll 3
      for (std::size_t k = 0; k < 3; ++k) sums[k] += b[k] * (n > 0 ? slope[n] : centre.partial[k]);
    }
    total.people += b[0];
    total.mean += centre.mean * b[1];
    for (std::size_t k = 0; k < 3; ++k) total.partial[k] += sums[k];
  }

  index_t bins_;
  std::array<index_t, most_bins + 1> starts_{};
  tile_array<index_t> rows_;  // Bin after bin.
  tile_array<double> size_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
