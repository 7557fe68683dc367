#pragma once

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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
