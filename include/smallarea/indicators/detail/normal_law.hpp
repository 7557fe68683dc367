#pragma once

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <smallarea/indicators/detail/pack_transformation.hpp>
#include <smallarea/indicators/detail/tile.hpp>

// Expected indicators when T(y) is normal. The mean, FGT0, FGT1 and FGT2 have closed forms under a
// log and under no transformation; everything else is integrated.
namespace smallarea::detail {

/// The mean and standard deviation of a tile's transformed welfare.
template <real_pack Pack>
struct normal_tile {
  tile_array<Pack> location;
  tile_array<Pack> scale;
  index scale_step = 0;  ///< 0 if scale[0] holds for every row, else 1.
};

/// A tile's poverty line on the model's scale.
template <real_scalar Real>
struct tile_thresholds {
  void assign(const pack_transformation<Real>& scale, const tile_line<Real>& line, index count) {
    step = std::all_of(line.value.begin(), line.value.begin() + count,
                       [&](const wide<Real>& z) { return z == line.value[0]; })
               ? 0
               : 1;
    for (index row = 0; row < (step == 0 ? 1 : count); ++row) {
      const pack<Real> shifted = scale.shift + line.value[row];
      value[row] = row > 0 && line.value[row] == line.value[row - 1]
                       ? value[row - 1]
                       : scale.forward(line.value[row]);
      inverse_shifted[row] = wide<Real>(1) / shifted;
      stretch[row] = shifted * line.inverse[row];
    }
  }

  tile_array<pack<Real>> value;
  tile_array<pack<Real>> inverse_shifted;  ///< 1 / (z + c) and (z + c) / z, for a log with shift c.
  tile_array<pack<Real>> stretch;
  index step = 0;  ///< 0 if the first entries hold for every row, else 1.
};

/// With Z = z + c and t = (log Z - m) / s, M_k = E[((y + c) / Z)^k; y < z] is exp(-t^2 / 2) times
/// the scaled tail at k s - t, so the three moments share one exponential. Far above the line that
/// common factor keeps the differences accurate in relative terms.
template <real_scalar Real>
common_sums<pack<Real>> log_normal_sums(const tile_households<Real>& households,
                                        const tile_thresholds<Real>& lines,
                                        const normal_tile<pack<Real>>& laws,
                                        const pack<Real>& shift) {
  using Pack = pack<Real>;
  using Wide = wide<Real>;
  const index count = households.count;
  tile_array<Pack> inverse_scale;
  tile_array<Pack> growth;
  for (index row = 0; row < (laws.scale_step == 0 ? 1 : count); ++row) {
    inverse_scale[row] = Wide(1) / laws.scale[row];
    growth[row] = fast_exp<Pack>(laws.scale[row] * laws.scale[row]);
  }
  // Short loops let the processor overlap the long dependency chains of neighbouring rows.
  tile_array<Pack> t;
  tile_array<Pack> density;
  tile_array<Pack> mean;
  common_sums<Pack> sums;
  for (index row = 0; row < count; ++row) {
    t[row] =
        (lines.value[row * lines.step] - laws.location[row]) * inverse_scale[row * laws.scale_step];
    density[row] = gaussian(t[row]);
  }
  for (index row = 0; row < count; ++row) {
    const Pack& s = laws.scale[row * laws.scale_step];
    mean[row] = fast_exp<Pack>(laws.location[row] + s * s * Wide(0.5));
    sums.mean += households.size[row] * (mean[row] - shift);
  }
  const Pack one = broadcast<Pack>(1);
  for (index row = 0; row < count; ++row) {
    const Pack& s = laws.scale[row * laws.scale_step];
    const Pack& stretch = lines.stretch[row * lines.step];
    const Pack ratio = mean[row] * lines.inverse_shifted[row * lines.step];
    const Pack m0 = normal_share(t[row], density[row], one);
    const Pack m1 = normal_share(Pack(t[row] - s), density[row], ratio);
    const Pack m2 = normal_share(Pack(t[row] - s - s), density[row],
                                 ratio * ratio * growth[row * laws.scale_step]);
    const Pack gap = m0 - m1;
    const Pack weight = households.size[row] * stretch;
    sums.fgt[0] += households.size[row] * m0;
    sums.fgt[1] += weight * gap;
    sums.fgt[2] += weight * stretch * (gap - (m1 - m2));
  }
  return {sums.mean, {sums.fgt[0], sums.fgt[1], sums.fgt[2]}};
}

template <real_scalar Real>
common_sums<pack<Real>> plain_normal_sums(const tile_households<Real>& households,
                                          const tile_line<Real>& line,
                                          const normal_tile<pack<Real>>& laws) {
  using Pack = pack<Real>;
  const wide<Real> density_constant = 1 / sqrt(2 * pi<wide<Real>>());
  common_sums<Pack> sums;
  for (index row = 0; row < households.count; ++row) {
    const Pack& s = laws.scale[row * laws.scale_step];
    const Pack t = (line.value[row] - laws.location[row]) / s;
    const Pack density = gaussian(t);
    // Far above the line FGT2 magnifies the error of this probability by t^4.
    const Pack poor = normal_share<true>(t, density, broadcast<Pack>(1));
    const Pack shortfall = t * poor + density * density_constant;
    const Pack spread = s * line.inverse[row];
    const wide<Real>& size = households.size[row];
    sums.mean += size * laws.location[row];
    sums.fgt[0] += size * poor;
    sums.fgt[1] += size * spread * shortfall;
    sums.fgt[2] += size * spread * spread * (t * shortfall + poor);
  }
  return sums;
}

/// Gauss-Legendre points on (0, 1) after a substitution that crowds them towards both ends, where a
/// fractional power of the gap, or the end of a Box-Cox range, is not smooth.
struct crowded_rule {
  static constexpr index size = 80;

  crowded_rule() {
    using gauss = boost::math::quadrature::gauss<double, size>;
    for (index i = 0; i < size; ++i) {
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
    for (index i = 0; i < crowded_rule::size; ++i) sum += mass_[i] * welfare_[i];
    if (scale_.scale->kind() != transformation<Real>::family::box_cox) return sum;
    const Pack top = Wide(scale_.scale->detail_ceiling()) - scale_.shift;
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
    const Pack far =
        -square_root<Pack>(above * above + Wide(square(reach + 1))) - at_most(at_least(t_, 0), 2);
    low_ = -larger(-larger(floor_, far), -high);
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
    for (index i = 0; i < crowded_rule::size; ++i) sum += mass_[i] * power(welfare_[i]);
    if (scale_.scale->kind() != transformation<Real>::family::box_cox) return sum;
    return sum + normal_cdf(low_) * power(-scale_.shift);
  }

 private:
  static constexpr double reach = 7.5;  // Standard deviations, beyond which the mass is negligible.

  static Pack larger(const Pack& a, const Pack& b) { return if_less(a, b, b, a); }

  void sample(const Pack& low, const Pack& high) {
    static const crowded_rule rule;
    const Pack length = high - low;
    for (index i = 0; i < crowded_rule::size; ++i) {
      const Pack v = high - length * Wide(rule.points[i]);
      mass_[i] = gaussian(v) * length * Wide(rule.weights[i]);
      welfare_[i] = m_ + s_ * v;
    }
    scale_.with_inverse([&](const std::invocable<Pack> auto& inverse) {
      for (Pack& value : welfare_) value = inverse(value);
    });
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
                    std::span<const index> wanted, const wide<Real>& weight, pack<Real>* sums,
                    index stride = 1) {
  for (const index i : wanted) {
    if (!indicators[i].needs_line()) sums[i * stride] += weight * integrals.mean();
  }
  if (std::ranges::none_of(wanted, [&](index i) { return indicators[i].needs_line(); })) return;
  integrals.set_line(line, threshold);
  for (const index i : wanted) {
    if (indicators[i].needs_line())
      sums[i * stride] += weight * integrals.gap(indicators[i].parameter());
  }
}

}  // namespace smallarea::detail
