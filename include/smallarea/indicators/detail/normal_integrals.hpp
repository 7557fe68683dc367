#pragma once

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
