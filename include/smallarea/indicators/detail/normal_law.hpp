#pragma once

#include <smallarea/indicators/detail/pack_transformation.hpp>
#include <smallarea/indicators/detail/tile.hpp>

// The closed forms of the mean, FGT0, FGT1 and FGT2 when y, or its log, is normal.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The mean and standard deviation of a tile's transformed welfare.
template <real_pack Pack>
struct normal_tile {
  tile_array<Pack> location;
  tile_array<Pack> scale;
  index_t scale_step = 0;  ///< 0 if scale[0] holds for every row, else 1.
};

/// A tile's poverty line on the model's scale.
template <real_scalar Real>
struct tile_thresholds {
  void assign(const pack_transformation<Real>& scale, const tile_line<Real>& line, index_t count) {
    step = std::all_of(line.value.begin(), line.value.begin() + count,
                       [&](const wide<Real>& z) { return z == line.value[0]; })
               ? 0
               : 1;
    for (index_t row = 0; row < (step == 0 ? 1 : count); ++row) {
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
  index_t step = 0;  ///< 0 if the first entries hold for every row, else 1.
};

/// The partial moments M_0, M_1 and M_2 below, given exp(-t^2 / 2), E[(y + c) / Z] and exp(s^2).
template <real_pack Pack>
SMALLAREA_INLINE std::array<Pack, 3> partial_moments(const Pack& t, const Pack& s,
                                                     const Pack& density, const Pack& ratio,
                                                     const Pack& growth) {
  return {normal_share(t, density, broadcast<Pack>(1)), normal_share(Pack(t - s), density, ratio),
          normal_share(Pack(t - s - s), density, ratio * ratio * growth)};
}

/// With Z = z + c and t = (log Z - m) / s, M_k = E[((y + c) / Z)^k; y < z] is exp(-t^2 / 2) times
/// the scaled tail at k s - t, so the three moments share one exponential. Far above the line that
/// common factor keeps the differences accurate in relative terms.
template <real_scalar Real, real_pack Size>
common_sums<pack<Real>> log_normal_sums(std::span<const Size> sizes,
                                        const tile_thresholds<Real>& lines,
                                        const normal_tile<pack<Real>>& laws,
                                        const pack<Real>& shift) {
  using Pack = pack<Real>;
  using Wide = wide<Real>;
  const index_t count = std::ssize(sizes);
  tile_array<Pack> inverse_scale;
  tile_array<Pack> growth;
  for (index_t row = 0; row < (laws.scale_step == 0 ? 1 : count); ++row) {
    inverse_scale[row] = Wide(1) / laws.scale[row];
    growth[row] = fast_exp<Pack>(laws.scale[row] * laws.scale[row]);
  }
  // Short loops let the processor overlap the long dependency chains of neighbouring rows.
  tile_array<Pack> t;
  tile_array<Pack> density;
  tile_array<Pack> mean;
  common_sums<Pack> sums;
  for (index_t row = 0; row < count; ++row) {
    t[row] =
        (lines.value[row * lines.step] - laws.location[row]) * inverse_scale[row * laws.scale_step];
    density[row] = gaussian(t[row]);
  }
  for (index_t row = 0; row < count; ++row) {
    const Pack& s = laws.scale[row * laws.scale_step];
    mean[row] = fast_exp<Pack>(laws.location[row] + s * s * Wide(0.5));
    sums.mean += sizes[row] * (mean[row] - shift);
  }
  for (index_t row = 0; row < count; ++row) {
    const Pack& s = laws.scale[row * laws.scale_step];
    const Pack& stretch = lines.stretch[row * lines.step];
    const Pack ratio = mean[row] * lines.inverse_shifted[row * lines.step];
    const auto [m0, m1, m2] =
        partial_moments(t[row], s, density[row], ratio, growth[row * laws.scale_step]);
    const Pack gap = m0 - m1;
    const Pack weight = sizes[row] * stretch;
    sums.fgt[0] += sizes[row] * m0;
    sums.fgt[1] += weight * gap;
    sums.fgt[2] += weight * stretch * (gap - (m1 - m2));
  }
  return {sums.mean, {sums.fgt[0], sums.fgt[1], sums.fgt[2]}};
}

/// The same for a single parameter set, whose households share a line and a standard deviation.
/// They fill the lanes instead, and the sums are returned in every lane.
template <real_scalar Real>
common_sums<pack<Real>> log_normal_sums_across(const tile_households<Real>& households,
                                               const tile_thresholds<Real>& lines,
                                               const normal_tile<pack<Real>>& laws,
                                               const pack<Real>& shift) {
  using Pack = pack<Real>;
  const index_t packs = packs_for<Pack>(households.count);
  normal_tile<Pack> across;
  tile_array<Pack> sizes;
  across.scale[0] = laws.scale[0];
  for (index_t i = 0; i < packs; ++i) {
    const auto row = [&](index_t k) { return i * lanes<Pack> + k; };
    across.location[i] = make_pack<Pack>(
        [&](index_t k) { return lane(laws.location[std::min(row(k), households.count - 1)], 0); });
    sizes[i] = make_pack<Pack>([&](index_t k) -> wide<Real> {
      return row(k) < households.count ? households.size[row(k)] : 0;
    });
  }
  common_sums<Pack> sums =
      log_normal_sums(std::span<const Pack>{sizes}.first(packs), lines, across, shift);
  sums.mean = broadcast<Pack>(sum_lanes(sums.mean));
  for (Pack& sum : sums.fgt) sum = broadcast<Pack>(sum_lanes(sum));
  return sums;
}

template <real_scalar Real>
common_sums<pack<Real>> plain_normal_sums(const tile_households<Real>& households,
                                          const tile_line<Real>& line,
                                          const normal_tile<pack<Real>>& laws) {
  using Pack = pack<Real>;
  const wide<Real> density_constant = 1 / sqrt(2 * pi<wide<Real>>());
  common_sums<Pack> sums;
  for (index_t row = 0; row < households.count; ++row) {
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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
