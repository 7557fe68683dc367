#pragma once

#include <boost/math/special_functions/beta.hpp>
#include <smallarea/core/detail/chebyshev.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/detail/tile.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The log of a gamma variate in each lane, by Marsaglia and Tsang's method. A lane's draw depends
/// on its own key alone.
///
/// A proposal is accepted if a uniform is below exp(a). The uniform's first 12 bits are those that
/// the proposal's normal left over, and against 1 + a they settle nearly every case.
class log_gamma_lanes {
  using Pack = double_pack;

 public:
  explicit log_gamma_lanes(const Pack& shape)
      : lift_{if_less(shape, broadcast<Pack>(1), 1.0 / shape, Pack{})},
        d_{if_less(shape, broadcast<Pack>(1), shape + 1.0, shape) - 1.0 / 3},
        c_{1.0 / square_root<Pack>(9.0 * d_)},
        log_d_{fast_log(d_)} {}

  /// Writes out[0], ..., out[count - 1]. Each stream is key + unit.
  void draw(const bits_pack& key, const std::uint64_t* units, index_t count, Pack* out) const {
    const auto bits = [&](index_t row, std::uint64_t position) -> bits_pack {
      return mix_bits<bits_pack>(key + (units[row] + position * stream_step));
    };
    const Pack one = broadcast<Pack>(1);
    const Pack c = c_;  // Copies stay in registers.
    const Pack d = d_;
    const Pack log_d = log_d_;
    tile_array<index_t> rows;  // Those that have a lane without a draw.
    tile_array<Pack> open;     // 1 in such lanes.
    tile_array<Pack> x;
    tile_array<Pack> coarse;
    std::iota(rows.begin(), rows.begin() + count, 0);
    for (index_t left = count, position = 1; left > 0; position += 2) {
      for (index_t i = 0; i < left; ++i) {
        const bits_pack word = bits(rows[i], position);
        x[i] = to_uniform(word);
        coarse[i] = to_uniform<bits_pack>(word << 52U);
      }
      normal_quantiles(x.data(), left);
      for (index_t i = 0; i < left; ++i) {
        const Pack root = at_least<Pack>(1.0 + c * x[i], 1e-100);
        const Pack log_v = 3.0 * fast_log(root);
        x[i] = 0.5 * x[i] * x[i] + d * (1.0 - root * root * root + log_v);
        if (position > 1) x[i] *= open[i];
        out[rows[i]] =
            position > 1 ? if_less(Pack{}, open[i], log_d + log_v, out[rows[i]]) : log_d + log_v;
      }
      index_t unsure = 0;
      tile_array<index_t> doubted;
      for (index_t i = 0; i < left; ++i) {
        doubted[unsure] = i;
        unsure += any_less(x[i] + (1 - 0x1p-12), coarse[i]) ? 1 : 0;
      }
      for (index_t k = 0; k < unsure; ++k) {
        const index_t i = doubted[k];
        const Pack uniform = coarse[i] + 0x1p-12 * to_uniform(bits(rows[i], position + 1));
        open[k] = if_less(fast_exp(x[i]), at_most(uniform, 1), one, Pack{});
      }
      left = 0;
      for (index_t k = 0; k < unsure; ++k) {
        rows[left] = rows[doubted[k]];
        open[left] = open[k];
        left += any_less(Pack{}, open[k]) ? 1 : 0;
      }
    }
    for (index_t row = 0, end = any_less(Pack{}, lift_) ? count : 0; row < end; ++row)
      out[row] += lift_ * fast_log(to_uniform(bits(row, 0)));
  }

 private:
  Pack lift_;  // A shape below 1 is drawn as one above, times a power of a uniform.
  Pack d_;
  Pack c_;
  Pack log_d_;
};

/// The log odds of a beta variate in each lane, which is the log of a standard GB2 variate. A
/// lane's draw depends on its own key alone.
///
/// It is a smooth function of a normal variate with the same rank, so a polynomial gives it to
/// about 1e-6 of its spread. Shapes for which that fails take the ratio of two gamma variates.
template <std::same_as<double> Real>
class log_odds_lanes {
  using Pack = pack<Real>;

 public:
  log_odds_lanes(const Pack& p, const Pack& q) : p_{p}, q_{q}, above_{p}, below_{q} {
    for (index_t k = 0; k < lanes<Pack>; ++k) {
      const std::vector<Real> own = powers_of(lane(p, k), lane(q, k));
      set_lane(fitted_, k, own.empty() ? 0.0 : 1.0);
      powers_.resize(std::max(powers_.size(), own.size()));
      for (std::size_t n = 0; n < own.size(); ++n) set_lane(powers_[n], k, own[n]);
    }
  }

  /// Writes the first `count` of `out`. Each stream is a key, the round and a unit.
  void draw(const bits_pack& key, index_t round, const std::uint64_t* units, index_t count,
            tile_array<Pack>& out) const {
    const auto twice = static_cast<std::uint64_t>(2 * round);
    const bits_pack first = mix_bits<bits_pack>(key + twice);
    if (!powers_.empty()) by_polynomial(first, units, count, out);
    if (!any_less(fitted_, broadcast<Pack>(1))) return;
    tile_array<Pack> above;
    tile_array<Pack> below;
    above_.draw(first, units, count, above.data());
    below_.draw(mix_bits<bits_pack>(key + (twice + 1)), units, count, below.data());
    for (index_t row = 0; row < count; ++row) {
      const Pack odds = above[row] - below[row];
      out[row] = powers_.empty() ? odds : if_less(Pack{}, fitted_, out[row], odds);
    }
  }

 private:
  static constexpr Real reach = 5;  // In standard deviations of the normal variate.
  static constexpr index_t nodes = 36;

  static Real exact(Real p, Real q, Real z) {
    namespace policies = boost::math::policies;
    using quick = policies::policy<policies::promote_double<false>, policies::digits10<10>>;
    if (z > 0) return -exact(q, p, -z);
    Real rest = 0;
    const Real share = boost::math::ibeta_inv(p, q, normal_cdf(z), &rest, quick{});
    return log(share / rest);
  }

  /// The coefficients of the powers of z / reach; none if the series does not converge.
  static std::vector<Real> powers_of(Real p, Real q) {
    if (std::min(p, q) < 0.1 || std::max(p, q) > 1e4) return {};
    std::vector<Real> series(nodes);
    for (index_t n = 0; n < nodes; ++n) series[n] = exact(p, q, reach * chebyshev_node(n, nodes));
    chebyshev_fit(series.data(), nodes);
    const Real negligible = 1e-6 * series[1] / reach;
    while (abs(series.back()) < negligible) series.pop_back();
    if (std::ssize(series) > nodes - 2) return {};
    std::vector<Real> powers(series.size());
    std::vector<Real> previous(series.size() + 1);  // The Chebyshev polynomials' own coefficients.
    std::vector<Real> current = previous;
    previous[1] = current[0] = 1;
    for (const Real coefficient : series) {
      for (std::size_t n = 0; n < powers.size(); ++n) powers[n] += coefficient * current[n];
      for (std::size_t n = 0; n < current.size(); ++n)
        previous[n] = (n > 0 ? 2 * current[n - 1] : 0) - previous[n];
      previous.swap(current);
    }
    return powers;
  }

  void by_polynomial(const bits_pack& key, const std::uint64_t* units, index_t count,
                     tile_array<Pack>& out) const {
    constexpr index_t rows = 8;  // Their chains of products overlap.
    tile_array<Pack> z;
    for (index_t row = 0; row < count; ++row)
      z[row] = to_uniform(mix_bits<bits_pack>(key + units[row]));
    normal_quantiles(z.data(), count);
    for (index_t row = count; row % rows != 0; ++row) z[row] = Pack{};
    Pack furthest{};
    for (index_t first = 0; first < count; first += rows) {
      std::array<Pack, rows> x;
      std::array<Pack, rows> sums;
#pragma GCC unroll 8
      for (index_t i = 0; i < rows; ++i) {
        x[i] = z[first + i] * (1 / reach);
        furthest = larger(furthest, magnitude(x[i]));
        sums[i] = powers_.back();
      }
      for (index_t n = std::ssize(powers_) - 2; n >= 0; --n) {
#pragma GCC unroll 8
        for (index_t i = 0; i < rows; ++i) sums[i] = sums[i] * x[i] + powers_[n];
      }
#pragma GCC unroll 8
      for (index_t i = 0; i < rows; ++i) out[first + i] = sums[i];
    }
    for (index_t i = 0, end = within_unit(furthest) ? 0 : count * lanes<Pack>; i < end; ++i) {
      const index_t k = i % lanes<Pack>;
      const Real own = lane(z[i / lanes<Pack>], k);
      if (abs(own) > reach && lane(fitted_, k) > 0)
        set_lane(out[i / lanes<Pack>], k, exact(lane(p_, k), lane(q_, k), own));
    }
  }

  Pack p_;
  Pack q_;
  log_gamma_lanes above_;
  log_gamma_lanes below_;
  Pack fitted_{};  // 1 in the lanes that have a polynomial.
  std::vector<Pack> powers_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
