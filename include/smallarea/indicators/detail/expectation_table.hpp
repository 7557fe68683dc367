#pragma once

#include <boost/math/quadrature/gauss.hpp>
#include <smallarea/core/detail/chebyshev.hpp>
#include <smallarea/indicators/detail/pack_transformation.hpp>
#include <smallarea/indicators/detail/tile.hpp>

// Expected indicators when T(y) is normal and there is no closed form.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Gauss-Legendre points on (0, 1) after a substitution that crowds them towards both ends, where a
/// fractional power of the gap, or the end of a Box-Cox range, is not smooth.
struct crowded_rule {
  static constexpr index_t size = 80;

  crowded_rule() {
    using gauss = boost::math::quadrature::gauss<double, size>;
    for (index_t i = 0; i < size; ++i) {
      const double u = (1 + (i % 2 == 0 ? 1 : -1) * gauss::abscissa()[i / 2]) / 2;
      points[i] = u * u * u * (10 + u * (6 * u - 15));
      weights[i] = 15 * square(u * (1 - u)) * gauss::weights()[i / 2] / sqrt(2 * pi<double>());
    }
  }

  std::array<double, size> points;
  std::array<double, size> weights;  ///< With the normal density's constant.
};

/// One household's expected terms by quadrature, to about ten digits.
template <real_scalar Real>
class normal_integrals {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  normal_integrals(const pack_transformation<Real>& scale, Pack location, Pack spread)
      : scale_{scale}, m_{std::move(location)}, s_{std::move(spread)} {
    const std::array<Pack, 2> ends = scale.range();
    floor_ = (ends[0] - m_) / s_;
    ceiling_ = (ends[1] - m_) / s_;
  }

  /// Undoes set_line().
  [[nodiscard]] Pack mean() {
    // The further reach is for welfare that grows exponentially.
    const Pack low = at_most(at_least(floor_, -reach - 1.5), reach + 1.5);
    const Pack high = larger(low, at_most(ceiling_, reach + 1.5));
    sample(low, high);
    Pack sum{};
    for (index_t i = 0; i < crowded_rule::size; ++i) sum += mass_[i] * welfare_[i];
    if (scale_.scale->kind() != transformation<Real>::family::box_cox) return sum;
    const Pack top = Wide(scale_.scale->ceiling()) - scale_.shift;
    return sum - normal_cdf(low) * scale_.shift +
           if_less(scale_.lambda, Pack{},
                   normal_cdf<Pack>(-larger(high, at_most(ceiling_, 40))) * top, Pack{});
  }

  /// Prepares gap() for a line, and its threshold on the model's scale.
  void set_line(const Wide& line, const Pack& threshold) {
    line_ = line;
    t_ = (threshold - m_) / s_;
    const Pack high = at_most(t_, reach);
    // Far above the line the poor are all just below it. Far below it, the gap may grow quickly.
    const Pack above = at_most(t_, 0);
    const Pack distant =
        -square_root<Pack>(above * above + Wide(square(reach + 1))) - at_most(at_least(t_, 0), 2);
    low_ = smaller(larger(floor_, distant), high);
    sample(low_, high);
  }

  [[nodiscard]] Pack gap(double alpha) const {
    if (alpha == 0) return normal_cdf(t_);
    const auto power = [&](const Pack& welfare) -> Pack {
      const Pack share = (line_ - welfare) / line_;
      return alpha == 1   ? share
             : alpha == 2 ? Pack(share * share)
                          : positive_power(share, broadcast<Pack>(alpha));
    };
    Pack sum{};
    for (index_t i = 0; i < crowded_rule::size; ++i) sum += mass_[i] * power(welfare_[i]);
    if (scale_.scale->kind() != transformation<Real>::family::box_cox) return sum;
    return sum + normal_cdf(low_) * power(-scale_.shift);
  }

 private:
  static constexpr double reach = 7.5;  // Standard deviations, beyond which the mass is negligible.

  void sample(const Pack& low, const Pack& high) {
    static const crowded_rule rule;
    const Pack length = high - low;
    for (index_t i = 0; i < crowded_rule::size; ++i) {
      const Pack v = high - length * Wide(rule.points[i]);
      mass_[i] = gaussian(v) * length * Wide(rule.weights[i]);
      welfare_[i] = m_ + s_ * v;
    }
    scale_.invert(welfare_);
  }

  const pack_transformation<Real>& scale_;
  Pack m_;
  Pack s_;
  Pack floor_;  // The ends of the transformation's range, in standard deviations from the mean.
  Pack ceiling_;
  Wide line_ = 1;
  Pack t_{};
  Pack low_{};
  std::array<Pack, crowded_rule::size> mass_;
  std::array<Pack, crowded_rule::size> welfare_;
};

/// Adds weight times one household's expected terms to sums[i], for each position i in `wanted`.
template <real_scalar Real>
void add_integrated(normal_integrals<Real>&& integrals, const wide<Real>& line,
                    const pack<Real>& threshold, std::span<const indicator> indicators,
                    std::span<const index_t> wanted, const wide<Real>& weight, pack<Real>* sums,
                    index_t stride = 1) {
  for (const index_t i : wanted) {
    if (!indicators[i].needs_line()) sums[i * stride] += weight * integrals.mean();
  }
  if (std::ranges::none_of(wanted, [&](index_t i) { return indicators[i].needs_line(); })) return;
  integrals.set_line(line, threshold);
  for (const index_t i : wanted) {
    if (indicators[i].needs_line())
      sums[i * stride] += weight * integrals.gap(indicators[i].parameter());
  }
}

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
