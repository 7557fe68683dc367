#pragma once

#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/indicators/indicator.hpp>

// Indicators are summed over tiles: a few households down, and across, one SIMD lane for each of
// several parameter sets. A tile's working arrays stay in the first-level cache.
namespace smallarea::detail::inline SMALLAREA_TARGET {

inline constexpr index_t tile_rows = 96;

template <class Element>
requires std::default_initializable<Element>
using tile_array = std::array<Element, tile_rows>;

template <real_scalar Real>
struct tile_line {
  tile_array<wide<Real>> value;
  tile_array<wide<Real>> inverse;
};

/// What the indicators need to know of a tile's households.
template <real_scalar Real>
struct tile_households {
  index_t count = 0;
  tile_array<wide<Real>> size;
  /// At least one. Without a poverty line it is some typical welfare.
  std::vector<tile_line<Real>> lines;
};

/// The sums that nearly every run asks for, which are cheapest computed together.
template <real_pack Pack>
struct common_sums {
  Pack mean{};
  std::array<Pack, 3> fgt{};
};

inline bool is_common(const indicator& which) {
  const double alpha = which.parameter();
  return which.is_additive() && (alpha == 0 || alpha == 1 || alpha == 2);
}

template <real_pack Pack>
const Pack& pick(const common_sums<Pack>& sums, const indicator& which) {
  return which.needs_line() ? sums.fgt[static_cast<std::size_t>(which.parameter())] : sums.mean;
}

/// Adds to sums[i] the households' terms of the additive indicators[i], given their welfare.
template <real_scalar Real>
void add_realised(const tile_households<Real>& households, const tile_array<pack<Real>>& welfare,
                  std::span<const indicator> indicators, pack<Real>* sums) {
  using Pack = pack<Real>;
  for (index_t l = 0; l < std::ssize(households.lines); ++l) {
    const tile_line<Real>& line = households.lines[l];
    const auto gap_of = [&](index_t row) -> Pack {
      return at_least<Pack>((line.value[row] - welfare[row]) * line.inverse[row], 0);
    };
    common_sums<Pack> common;
    for (index_t row = 0; row < households.count; ++row) {
      const Pack size = broadcast<Pack>(households.size[row]);
      const Pack gap = gap_of(row);
      const Pack weighted_gap = size * gap;
      common.mean += size * welfare[row];
      common.fgt[0] += if_less(Pack{}, gap, size, Pack{});
      common.fgt[1] += weighted_gap;
      common.fgt[2] += weighted_gap * gap;
    }
    const common_sums<Pack> totals = common;  // Lets the loop keep its sums in registers.
    for (std::size_t i = 0; i < indicators.size(); ++i) {
      if (indicators[i].line() != l) continue;
      if (is_common(indicators[i])) {
        sums[i] += pick(totals, indicators[i]);
        continue;
      }
      const Pack alpha = broadcast<Pack>(indicators[i].parameter());
      for (index_t row = 0; row < households.count; ++row)
        sums[i] += households.size[row] * positive_power(gap_of(row), alpha);
    }
  }
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
