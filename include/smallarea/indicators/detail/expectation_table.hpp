#pragma once

#include <smallarea/core/detail/chebyshev.hpp>
#include <smallarea/indicators/detail/normal_integrals.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

inline constexpr index_t table_terms =
    48;                                   ///< The error is then about 1e-10 of the function's size.
inline constexpr double table_reach = 7;  ///< The largest |t| in a table.

/// The coefficients of the wanted indicators' expectations, by indicator, then term in s, then term
/// in t. spread(y) is s for y from -1 to 1, and t is within `reach` of 0.
template <real_scalar Real, std::invocable<wide<Real>> Spread>
std::vector<pack<Real>> expectation_series(const pack_transformation<Real>& scale,
                                           const wide<Real>& line, const Spread& spread,
                                           index_t depth, std::span<const indicator> indicators,
                                           std::span<const index_t> wanted,
                                           double reach = table_reach) {
  using Pack = pack<Real>;
  constexpr index_t terms = table_terms;
  const Pack threshold = scale.forward(line);
  std::vector<Pack> all(indicators.size() * depth * terms);
  for (index_t k = 0; k < depth; ++k) {
    const Pack s = spread(wide<Real>(chebyshev_node(k, depth)));
    for (index_t n = 0; n < terms; ++n) {
      add_integrated<Real>({scale, threshold - s * wide<Real>(reach * chebyshev_node(n, terms)), s},
                           line, threshold, indicators, wanted, 1, all.data() + k * terms + n,
                           depth * terms);
    }
  }
  for (const index_t i : wanted) {
    Pack* const own = all.data() + i * depth * terms;
    for (index_t k = 0; k < depth; ++k) chebyshev_fit(own + k * terms, terms);
    for (index_t n = 0; n < terms; ++n) chebyshev_fit(own + n, depth, terms);
  }
  return all;
}

/// Expected terms at one poverty line, for one group of parameter sets, as Chebyshev series in
/// t = (T(z) - m) / s and in s.
///
/// Whatever the transformation and the indicator, an expectation over a normal law is as smooth in
/// t as the normal density. So a tile needs only the sums of the Chebyshev polynomials of its t,
/// once for all the indicators.
template <real_scalar Real>
class expectation_table {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  static constexpr index_t terms = table_terms;
  static constexpr double reach = table_reach;

  /// The number of terms in s that a ratio of its highest to its lowest value needs.
  static index_t scale_terms(double ratio) {
    return ratio == 1 ? 1 : 5 + static_cast<index_t>(std::ceil(15 * (ratio - 1)));
  }

  expectation_table() = default;

  expectation_table(const pack_transformation<Real>& scale, const Wide& line, const Pack& lowest,
                    const Pack& highest, index_t depth, std::span<const indicator> indicators,
                    std::span<const index_t> wanted)
      : threshold_{scale.forward(line)},
        centre_{(lowest + highest) * Wide(0.5)},
        radius_{(highest - lowest) * Wide(0.5) + centre_ * Wide(1e-6)},
        depth_{depth} {
    const auto spread = [&](const Wide& node) -> Pack {
      return depth == 1 ? centre_ : Pack(centre_ + radius_ * node);
    };
    const std::vector<Pack> all =
        expectation_series<Real>(scale, line, spread, depth, indicators, wanted);
    for (const index_t i : wanted) keep_significant(all.data() + i * depth * terms);
  }

  /// Adds the terms of those of `rows` that are within the table, all of which have the standard
  /// deviation s, and appends the others to `left`.
  void add(std::span<const index_t> rows, const tile_array<Wide>& size,
           const tile_array<Pack>& location, const Pack& s, std::span<const index_t> wanted,
           Pack* sums, std::vector<index_t>& left) const {
    const Pack factor = Wide(1 / reach) / s;
    tile_array<Pack> x;
    tile_array<Wide> weight;
    Pack furthest{};
    for (index_t i = 0; i < std::ssize(rows); ++i) {
      x[i] = (threshold_ - location[rows[i]]) * factor;
      weight[i] = size[rows[i]];
      furthest = larger(furthest, magnitude(x[i]));
    }
    for (index_t i = 0, end = within_unit(furthest) ? 0 : std::ssize(rows); i < end; ++i) {
      if (within_unit(magnitude(x[i]))) continue;
      left.push_back(rows[i]);
      x[i] = Pack{};
      weight[i] = 0;
    }
    const std::array<Pack, terms> moments =
        chebyshev_moments<terms>(x.data(), weight.data(), std::ssize(rows), terms);
    const Pack y = (s - centre_) / radius_;
    const Pack* series = coefficients_.data();
    const index_t* length = lengths_.data();
    for (const index_t i : wanted) {
      Pack previous = y;
      Pack current = broadcast<Pack>(1);
      for (index_t k = 0; k < depth_; ++k, series += *length++) {
        sums[i] += current * series_sum(series, moments.data(), *length);
        previous = std::exchange(current, Pack((y + y) * current - previous));
      }
    }
  }

 private:
  /// Stores an indicator's series in t, less their negligible ends. Those of the higher terms in s
  /// are short.
  void keep_significant(const Pack* series) {
    const Pack negligible = magnitude(series[0]) * Wide(1e-12);
    for (index_t k = 0; k < depth_; ++k, series += terms) {
      lengths_.push_back(k == 0 ? terms : significant_terms(series, terms, negligible));
      coefficients_.insert(coefficients_.end(), series, series + lengths_.back());
    }
  }

  Pack threshold_{};
  Pack centre_{};
  Pack radius_{};
  index_t depth_ = 0;
  std::vector<Pack> coefficients_;  // By wanted indicator, then term in s, then term in t.
  std::vector<index_t> lengths_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
