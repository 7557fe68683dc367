#pragma once

#include <bit>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/detail/tile.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Households are put in bins by what so many parameter sets say of them. Fewer sets gain nothing
/// from bins.
inline constexpr index_t placing_sets = 16;

/// Up to so many households, visiting each of them in every set takes a second or two at most.
inline constexpr double small_census = 50'000;

inline std::uint64_t extend_key(std::uint64_t key, double value) {
  return mix_bits(key + stream_step) + std::bit_cast<std::uint64_t>(value + 0.0);
}

/// The mean and the variance over those sets of a value that each of a tile's households has.
struct set_moments {
  /// fill(group, values) gives the values in one group of sets.
  template <real_scalar Real, std::invocable<index_t, tile_array<pack<Real>>&> Fill>
  static set_moments of(index_t count, const Fill& fill) {
    using Pack = pack<Real>;
    tile_array<Pack> values;
    tile_array<Pack> sums;
    tile_array<Pack> squares;
    std::fill_n(sums.begin(), count, Pack{});
    std::fill_n(squares.begin(), count, Pack{});
    for (index_t group = 0; group < placing_sets / lanes<Pack>; ++group) {
      fill(group, values);
      for (index_t row = 0; row < count; ++row) {
        sums[row] += values[row];
        squares[row] += values[row] * values[row];
      }
    }
    set_moments result;
    for (index_t row = 0; row < count; ++row) {
      result.mean[row] = static_cast<double>(sum_lanes(sums[row])) / placing_sets;
      result.variance[row] =
          static_cast<double>(sum_lanes(squares[row])) / placing_sets - square(result.mean[row]);
    }
    return result;
  }

  tile_array<double> mean{};
  tile_array<double> variance{};
};

/// The bin of each of a tile's households. Those with one key are treated alike in every set.
struct tile_places {
  /// Divides the bins by a linear predictor, into steps of half the standard deviation of a
  /// household's error. Households whose predictor differs much between the sets, as it does for a
  /// category that is rare in the survey, are kept apart from the others. `offset` and `doubt`
  /// follow the predictor that came last.
  void divide(index_t count, const set_moments& predictor, const tile_array<double>& error_sd) {
    constexpr double usual_doubt = 0.25;  // In those standard deviations.
    // It keeps a household with the mean covariates away from the end of a step.
    constexpr double origin = 0.37;
    for (index_t row = 0; row < count; ++row) {
      const double steps = origin + 2 * predictor.mean[row] / error_sd[row];
      offset[row] = steps - std::floor(steps);
      doubt[row] = predictor.variance[row] / square(usual_doubt * error_sd[row]);
      key[row] = extend_key(key[row], std::floor(steps));
      if (doubt[row] > 1) key[row] = extend_key(key[row], std::floor(std::log2(doubt[row]) / 2));
      // A predictor that overflows must still reach the checks on the estimates.
      if (!is_finite(offset[row] + doubt[row])) offset[row] = doubt[row] = 0;
    }
  }

  void divide(index_t count, const set_moments& predictor, double error_sd) {
    tile_array<double> all;
    all.fill(error_sd);
    divide(count, predictor, all);
  }

  tile_array<std::uint64_t> key{};
  tile_array<double> offset{};  ///< Where the predictor is within its step, from 0 to 1.
  tile_array<double> doubt{};   ///< In proportion to its variance over the sets.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
