#pragma once

#include <array>
#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <span>

// Indicators are summed over tiles: a few households down, and across, one SIMD lane for each of
// several parameter sets. A tile's working arrays stay in the first-level cache.
namespace smallarea::detail {

inline constexpr index tile_rows = 64;

template <class Element>
requires std::default_initializable<Element>
using tile_array = std::array<Element, tile_rows>;

/// What the indicators need to know of a tile's households.
template <real_scalar Real>
struct tile_households {
  index count = 0;
  tile_array<wide<Real>> size;
  tile_array<wide<Real>> line;
  tile_array<wide<Real>> inverse_line;
};

/// The sums that nearly every run asks for, which are cheapest computed together.
template <real_pack Pack>
struct common_sums {
  Pack mean{};
  std::array<Pack, 3> fgt{};
};

inline bool is_common(const indicator& which) {
  const double alpha = which.parameter();
  return which.kind() == indicator::family::mean || alpha == 0 || alpha == 1 || alpha == 2;
}

template <real_pack Pack>
const Pack& pick(const common_sums<Pack>& sums, const indicator& which) {
  return which.needs_line() ? sums.fgt[static_cast<std::size_t>(which.parameter())] : sums.mean;
}

/// Adds to sums[i] the households' terms of indicators[i], given their welfare in each lane.
template <real_scalar Real>
void add_realised(const tile_households<Real>& households, const tile_array<pack<Real>>& welfare,
                  std::span<const indicator> indicators, pack<Real>* sums) {
  using Pack = pack<Real>;
  const auto gap_of = [&](index row) -> Pack {
    return at_least<Pack>((households.line[row] - welfare[row]) * households.inverse_line[row], 0);
  };
  common_sums<Pack> common;
  for (index row = 0; row < households.count; ++row) {
    const Pack size = broadcast<Pack>(households.size[row]);
    const Pack gap = gap_of(row);
    const Pack weighted_gap = size * gap;
    common.mean += size * welfare[row];
    common.fgt[0] += if_less(Pack{}, gap, size, Pack{});
    common.fgt[1] += weighted_gap;
    common.fgt[2] += weighted_gap * gap;
  }
  for (std::size_t i = 0; i < indicators.size(); ++i) {
    if (is_common(indicators[i])) {
      sums[i] += pick(common, indicators[i]);
      continue;
    }
    const Pack alpha = broadcast<Pack>(indicators[i].parameter());
    for (index row = 0; row < households.count; ++row) {
      sums[i] += households.size[row] * positive_power(gap_of(row), alpha);
    }
  }
}

}  // namespace smallarea::detail
