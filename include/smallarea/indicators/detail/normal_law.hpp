#pragma once

#include <algorithm>
#include <smallarea/indicators/detail/tile.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <vector>

namespace smallarea::detail {

/// The mean and standard deviation of a tile's transformed welfare.
template <real_pack Pack>
struct normal_tile {
  tile_array<Pack> location;
  tile_array<Pack> scale;
  index scale_step = 0;  ///< 0 if scale[0] holds for every row, else 1.
};

/// The law of welfare y when T(y) is normal: expected indicators, and the way back from T(y).
///
/// The mean, FGT0, FGT1 and FGT2 have closed forms under the log and under no transformation. The
/// rest is integrated by the trapezoid rule, which converges geometrically for these integrands.
template <real_scalar Real>
class normal_law {
  using Wide = wide<Real>;
  using Pack = pack<Real>;
  using family = typename transformation<Real>::family;

 public:
  /// The households' lines on the model's scale, which are the same for every parameter set.
  struct thresholds {
    tile_array<Wide> value;
  };

  explicit normal_law(transformation<Real> scale)
      : scale_{std::move(scale)}, shift_{static_cast<Wide>(scale_.shift())} {
    const Wide digits = -log(epsilon<Wide>());
    reach_ = sqrt(2 * digits);
    step_ = 10 / digits;
    // Distances below the line, x = log(1 + exp(v - exp(-v))) for evenly spaced v. They crowd
    // towards 0, where gap^alpha is not smooth, and are evenly spaced far from it.
    for (Wide v = -log(digits); v < 2 * reach_ + margin; v += step_) {
      const Wide inner = v - exp(-v);
      const Wide slope = (1 + exp(-v)) / (1 + exp(-inner));
      nodes_.push_back({log1p(exp(inner)), step_ * slope * density_constant_});
    }
  }

  void prepare(const tile_households<Real>& households, std::span<const indicator> indicators,
               thresholds& lines) const {
    if (std::ranges::none_of(indicators, &indicator::needs_line)) {
      lines.value.fill(0);
      return;
    }
    for (index row = 0; row < households.count; ++row) {
      const Wide& line = households.line[row];
      lines.value[row] =
          row > 0 && line == households.line[row - 1] ? lines.value[row - 1] : threshold(line);
    }
  }

  /// Turns values on the model's scale into welfare.
  void invert(index count, tile_array<Pack>& values) const {
    if (scale_.kind() == family::log) {
      for (index row = 0; row < count; ++row) values[row] = fast_exp(values[row]) - shift_;
    } else if (scale_.kind() == family::custom) {
      for (index row = 0; row < count; ++row) values[row] = inverse(values[row]);
    }
  }

  /// Adds to sums[i] the households' expected terms of indicators[i].
  void add_expected(const tile_households<Real>& households, const thresholds& lines,
                    const normal_tile<Pack>& laws, std::span<const indicator> indicators,
                    Pack* sums) const {
    const bool closed = scale_.kind() != family::custom;
    common_sums<Pack> common;
    if (scale_.kind() == family::log) common = log_sums(households, lines, laws);
    if (scale_.kind() == family::none) common = plain_sums(households, laws);
    for (std::size_t i = 0; i < indicators.size(); ++i) {
      if (closed && is_common(indicators[i])) {
        sums[i] += pick(common, indicators[i]);
        continue;
      }
      for (index row = 0; row < households.count; ++row) {
        const Pack& m = laws.location[row];
        const Pack& s = laws.scale[row * laws.scale_step];
        sums[i] +=
            households.size[row] * (indicators[i].needs_line()
                                        ? integrate_gap(m, s, households.line[row],
                                                        lines.value[row], indicators[i].parameter())
                                        : integrate_mean(m, s));
      }
    }
  }

 private:
  /// Further standard deviations to integrate over, for integrands that grow exponentially.
  static constexpr int margin = 3;

  struct node {
    Wide distance;
    Wide weight;
  };

  [[nodiscard]] Wide threshold(const Wide& line) const {
    if (scale_.kind() == family::none) return line;
    Wide value = scale_.kind() == family::log
                     ? Wide(log(line + shift_))
                     : static_cast<Wide>(scale_.forward(static_cast<Real>(line)));
    if (!is_finite(value)) {
      reject("the poverty line ", line, " is outside the transformation's domain; raise the shift");
    }
    return value;
  }

  [[nodiscard]] Pack inverse(const Pack& value) const {
    if (scale_.kind() == family::none) return value;
    if (scale_.kind() == family::log) return fast_exp(value) - shift_;
    return make_pack<Pack>(
        [&](index i) { return scale_.inverse(static_cast<Real>(lane(value, i))); });
  }

  /// With Z = z + c and t = (log Z - m) / s, M_k = E[((y + c) / Z)^k; y < z] is
  /// exp(-t^2 / 2) times the scaled tail at k s - t, so the three moments share one exponential.
  /// Far above the line that common factor keeps the differences accurate in relative terms.
  [[nodiscard]] common_sums<Pack> log_sums(const tile_households<Real>& households,
                                           const thresholds& lines,
                                           const normal_tile<Pack>& laws) const {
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
      t[row] = (lines.value[row] - laws.location[row]) * inverse_scale[row * laws.scale_step];
      density[row] = gaussian(t[row]);
    }
    for (index row = 0; row < count; ++row) {
      const Pack& s = laws.scale[row * laws.scale_step];
      mean[row] = fast_exp<Pack>(laws.location[row] + s * s * Wide(0.5));
      sums.mean += households.size[row] * (mean[row] - shift_);
    }
    const Pack one = broadcast<Pack>(1);
    for (index row = 0; row < count; ++row) {
      const Pack& s = laws.scale[row * laws.scale_step];
      const Wide shifted_line = households.line[row] + shift_;
      const Wide stretch = shifted_line * households.inverse_line[row];
      const Pack ratio = mean[row] * Wide(1 / shifted_line);
      const Pack m0 = normal_share(t[row], density[row], one);
      const Pack m1 = normal_share(Pack(t[row] - s), density[row], ratio);
      const Pack m2 = normal_share(Pack(t[row] - s - s), density[row],
                                   ratio * ratio * growth[row * laws.scale_step]);
      const Pack gap = m0 - m1;
      const Wide weight = households.size[row] * stretch;
      sums.fgt[0] += households.size[row] * m0;
      sums.fgt[1] += weight * gap;
      sums.fgt[2] += Wide(weight * stretch) * (gap - (m1 - m2));
    }
    return sums;
  }

  [[nodiscard]] common_sums<Pack> plain_sums(const tile_households<Real>& households,
                                             const normal_tile<Pack>& laws) const {
    common_sums<Pack> sums;
    for (index row = 0; row < households.count; ++row) {
      const Pack& s = laws.scale[row * laws.scale_step];
      const Pack t = (households.line[row] - laws.location[row]) / s;
      const Pack density = gaussian(t);
      // Far above the line FGT2 magnifies the error of this probability by t^4.
      const Pack poor = normal_share<true>(t, density, broadcast<Pack>(1));
      const Pack shortfall = t * poor + density * density_constant_;
      const Pack spread = s * households.inverse_line[row];
      const Wide& size = households.size[row];
      sums.mean += size * laws.location[row];
      sums.fgt[0] += size * poor;
      sums.fgt[1] += size * spread * shortfall;
      sums.fgt[2] += size * spread * spread * (t * shortfall + poor);
    }
    return sums;
  }

  [[nodiscard]] Pack integrate_gap(const Pack& m, const Pack& s, const Wide& line,
                                   const Wide& threshold, double alpha) const {
    const Pack t = (threshold - m) / s;
    if (alpha == 0) return normal_cdf(t);
    const Pack top = at_most(t, reach_);
    // Far above the line the poor are all just below it, so the nodes move closer.
    const Pack above = at_least<Pack>(-t, 0);
    const Pack spacing = Wide(1) / (Wide(1) + above * Wide(0.25));
    const Pack depths =
        (top + square_root<Pack>(above * above + square(reach_)) + Wide(margin)) / spacing;
    Wide depth = 0;  // The node at which the density has died away in every lane.
    for (index i = 0; i < lanes<Pack>; ++i) depth = std::max(depth, lane(depths, i));
    Pack sum{};
    for (const node& point : nodes_) {
      if (point.distance > depth) break;
      const Pack v = top - point.distance * spacing;
      const Pack gap = (line - inverse(m + s * v)) / line;
      sum += point.weight * gaussian(v) * positive_power(gap, broadcast<Pack>(alpha));
    }
    return sum * spacing;
  }

  [[nodiscard]] Pack integrate_mean(const Pack& m, const Pack& s) const {
    Pack sum{};
    for (Wide v = -reach_ - margin; v < reach_ + margin; v += step_) {
      sum += gaussian(v) * inverse(m + s * v);
    }
    return sum * Wide(step_ * density_constant_);
  }

  transformation<Real> scale_;
  Wide shift_;
  Wide density_constant_ = 1 / sqrt(2 * pi<Wide>());
  Wide reach_;  // The normal density is negligible beyond this many standard deviations.
  Wide step_;
  std::vector<node> nodes_;
};

}  // namespace smallarea::detail
