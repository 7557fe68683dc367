#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <numeric>
#include <smallarea/core/detail/access.hpp>
#include <smallarea/core/detail/normal_quantile.hpp>
#include <span>
#include <vector>

namespace smallarea {

inline constexpr std::uint64_t default_seed = 1;

namespace detail {

inline constexpr std::uint64_t stream_step = 0x9e3779b97f4a7c15;

/// SplitMix64's output function (Steele, Lea and Flood, 2014).
template <words Bits>
SMALLAREA_INLINE Bits mix_bits(Bits bits) {
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// The midpoint of one of 2^52 equal parts of (0, 1).
template <words Bits>
SMALLAREA_INLINE doubles_of<Bits> to_uniform(const Bits& bits) {
  SMALLAREA_EXACT_ORDER
  return std::bit_cast<doubles_of<Bits>>((bits >> 12U) | 0x3ff0000000000000U) - (1 - 0x1p-53);
}

/// Hashes the coordinates of a stream into its key.
inline std::uint64_t stream_key(std::uint64_t seed, std::initializer_list<std::uint64_t> indices) {
  // The seed is hashed twice, or it would be interchangeable with the first index.
  std::uint64_t key = mix_bits(mix_bits(seed + stream_step));
  for (const std::uint64_t position : indices)
    key = mix_bits(key + mix_bits(position + stream_step));
  return key;
}

/// Keeps apart the streams that one seed gives to different uses. Results depend on these values.
enum stream_purpose : std::uint64_t {
  area_effect_stream = 1,
  survey_error_stream,
  census_error_stream,
  replicate_stream,
  fold_stream,
  chain_stream,
  predictive_stream,
  cluster_effect_stream,
  parameter_stream,
  sample_stream,
};

}  // namespace detail

/// A reproducible stream of random numbers: SplitMix64, started from a hash of a seed and any
/// number of indices, such as a replicate and an area.
///
/// The n-th number is a pure function of the start and n. Work can therefore be shared among
/// threads and SIMD lanes in any way without changing a draw. It is also a standard uniform random
/// bit generator.
class random_stream {
 public:
  using result_type = std::uint64_t;

  explicit random_stream(std::uint64_t seed = default_seed,
                         std::initializer_list<std::uint64_t> indices = {})
      : state_{detail::stream_key(seed, indices)} {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{}; }
  result_type operator()() { return detail::mix_bits(state_ += detail::stream_step); }

  /// Uniform on the open interval (0, 1).
  double uniform() { return detail::to_uniform((*this)()); }

  /// Uniform on 0, ..., count - 1.
  index_t below(index_t count) {
    return std::min(count - 1, static_cast<index_t>(uniform() * static_cast<double>(count)));
  }

  /// Standard normal, by inversion; the extremes are -8.2 and 8.2.
  double normal() { return detail::normal_quantile(uniform()); }

  /// As repeated calls of normal(), a SIMD register at a time.
  template <real_scalar Real>
  void fill_normal(std::span<Real> out) {
    constexpr index_t lanes = detail::lanes<detail::double_pack>;
    detail::bits_pack steps{};
    for (index_t i = 0; i < lanes; ++i) detail::set_lane(steps, i, (i + 1) * detail::stream_step);
    std::array<detail::double_pack, 32> draws;
    for (index_t first = 0; first < std::ssize(out); first += 32 * lanes) {
      const index_t count = std::min(32 * lanes, std::ssize(out) - first);
      const index_t packs = detail::packs_for<detail::double_pack>(count);
      for (index_t i = 0; i < packs; ++i)
        draws[i] = detail::to_uniform(detail::mix_bits<detail::bits_pack>(
            steps + (state_ + i * lanes * detail::stream_step)));
      detail::normal_quantiles(draws.data(), packs);
      if constexpr (std::same_as<Real, double>) {
        std::memcpy(&out[first], draws.data(), count * sizeof(double));
      } else {
        for (index_t i = 0; i < count; ++i)
          out[first + i] = static_cast<Real>(detail::lane(draws[i / lanes], i % lanes));
      }
      state_ += count * detail::stream_step;
    }
  }

  /// Gamma with unit scale (Marsaglia and Tsang, 2000).
  double gamma(double shape) {
    if (shape < 1) {
      const double boost = std::pow(uniform(), 1 / shape);
      return gamma(shape + 1) * boost;
    }
    const double d = shape - 1.0 / 3;
    const double c = 1 / std::sqrt(9 * d);
    for (;;) {
      const double x = normal();
      const double root = 1 + c * x;
      if (root <= 0) continue;
      const double v = root * root * root;
      const double u = uniform();
      if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
        return d * v;
      }
    }
  }

 private:
  friend struct detail::access;

  random_stream(std::uint64_t state, int /*unhashed*/) : state_{state} {}

  std::uint64_t state_;
};

namespace detail {

/// The stream whose first number is mix_bits(first).
inline random_stream stream_starting_at(std::uint64_t first) {
  return access::make<random_stream>(first - stream_step, 0);
}

/// 0, ..., count - 1 in random order.
inline std::vector<index_t> shuffled(index_t count, random_stream random) {
  std::vector<index_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (index_t i = count - 1; i > 0; --i) std::swap(order[i], order[random.below(i + 1)]);
  return order;
}

}  // namespace detail

}  // namespace smallarea
