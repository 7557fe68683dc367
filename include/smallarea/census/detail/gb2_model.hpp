#pragma once

#include <deque>
#include <smallarea/census/detail/gb2_table.hpp>
#include <smallarea/census/detail/welfare_model.hpp>

namespace smallarea::detail {

/// The log of a gamma variate in each lane, by Marsaglia and Tsang's method. A lane's draw depends
/// on its own key alone.
class log_gamma_lanes {
  using Pack = double_pack;

 public:
  explicit log_gamma_lanes(const Pack& shape)
      : lift_{if_less(shape, broadcast<Pack>(1), 1.0 / shape, Pack{})},
        d_{if_less(shape, broadcast<Pack>(1), shape + 1.0, shape) - 1.0 / 3},
        c_{1.0 / square_root<Pack>(9.0 * d_)},
        log_d_{fast_log(d_)} {}

  /// Adds `sign` times a draw to each of out[0], ..., out[count - 1]. Each stream is key + unit.
  void add(const bits_pack& key, const std::uint64_t* units, index count, double sign,
           Pack* out) const {
    tile_array<Pack> normal;
    tile_array<Pack> drawn;
    tile_array<Pack> failed;
    for (index row = 0; row < count; ++row) normal[row] = uniform(key + units[row], 1);
    normal_quantiles(normal.data(), count);
    for (index row = 0; row < count; ++row)
      failed[row] = attempt(normal[row], uniform(key + units[row], 2), drawn[row]);
    for (index row = 0; row < count; ++row) {
      for (std::uint64_t position = 3; any(failed[row]); position += 2) {
        Pack again;
        const Pack still = attempt(normal_quantile(uniform(key + units[row], position)),
                                   uniform(key + units[row], position + 1), again);
        drawn[row] = if_less(Pack{}, failed[row], again, drawn[row]);
        failed[row] *= still;
      }
      out[row] += sign * (log_d_ + drawn[row]);
    }
    for (index row = 0, end = any(lift_) ? count : 0; row < end; ++row)
      out[row] += sign * lift_ * fast_log(uniform(key + units[row], 0));
  }

 private:
  static Pack uniform(const bits_pack& start, std::uint64_t position) {
    return to_uniform(mix_bits<bits_pack>(start + position * stream_step));
  }

  static bool any(const Pack& values) {
    std::uint64_t bits = 0;
    for (const std::uint64_t own : std::bit_cast<std::array<std::uint64_t, lanes<Pack>>>(values))
      bits |= own;
    return bits != 0;
  }

  /// 1 in the lanes that reject their proposal, and 0 in the others.
  SMALLAREA_INLINE Pack attempt(const Pack& x, const Pack& u, Pack& log_v) const {
    const Pack root = at_least<Pack>(1.0 + c_ * x, 1e-100);
    log_v = 3.0 * fast_log(root);
    return if_less(u, fast_exp<Pack>(0.5 * x * x + d_ * (1.0 - root * root * root + log_v)), Pack{},
                   broadcast<Pack>(1));
  }

  Pack lift_;  // A shape below 1 is drawn as one above, times a power of a uniform.
  Pack d_;
  Pack c_;
  Pack log_d_;
};

/// The welfare model of a GB2 regression.
template <real_scalar Real>
requires std::same_as < wide<Real>,
double > class gb2_model final : public welfare_model<Real> {
  using Pack = double_pack;

 public:
  /// An area's effect in each set. It is called from many threads.
  using effect_source = std::function<vector<Real>(const std::string& area)>;

  gb2_model(const matrix<Real>& coefficients, const std::vector<gb2_shape>& shapes,
            effect_source effects, std::uint64_t seed, stream_purpose purpose)
      : sets_{std::ssize(shapes)}, coefficients_{coefficients}, effects_{std::move(effects)} {
    for (index group = 0; group < packs_for<Pack>(sets_); ++group) {
      std::array<gb2_shape, lanes<Pack>> own;
      bits_pack key{};
      for (index i = 0; i < lanes<Pack>; ++i) {
        const index set = std::min(group * lanes<Pack> + i, sets_ - 1);
        own[i] = shapes[set];
        set_lane(key, i, stream_key(seed, {purpose, static_cast<std::uint64_t>(set)}));
      }
      const auto packed = [&](double gb2_shape::*member) {
        return make_pack<Pack>([&](index i) { return own[i].*member; });
      };
      // Where the mean does not exist the caller withholds it, so zero stands in.
      const Pack mean_factor = make_pack<Pack>([&](index i) {
        const gb2_distribution<double> law{1, own[i].power, own[i].p, own[i].q};
        return law.has_moment(1) ? mean(law) : 0;
      });
      laws_.push_back({log_gamma_lanes{packed(&gb2_shape::p)},
                       log_gamma_lanes{packed(&gb2_shape::q)}, 1.0 / packed(&gb2_shape::power),
                       mean_factor, key});
      tables_.emplace_back(own);
    }
  }

  [[nodiscard]] index sets() const override { return sets_; }
  void reserve_areas(index count) override { areas_.resize(count); }

  void add_area(index area, const std::string& label) override {
    const vector<Real> effects = effects_(label);
    areas_[area] = pack_sets<Real>(sets_, [&](index set) { return effects[set]; });
  }

  void prepare(const line_values<Real>& /*lines*/, std::span<const indicator> /*indicators*/,
               bool /*has_error_scale*/, const executor& /*workers*/) override {}

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    tile_array<double> root_size;
    std::vector<tile_array<double>> log_lines(
        std::ranges::any_of(indicators, &indicator::needs_line) ? tile.lines.size() : 0);
    for (index row = 0; row < tile.count; ++row) {
      root_size[row] = sqrt(tile.size[row]);
      for (std::size_t l = 0; l < log_lines.size(); ++l)
        log_lines[l][row] = log(tile.lines[l].value[row]);
    }
    tile_array<Pack> location;
    tile_array<Pack> u;
    for (index group = 0; group < this->groups(); ++group, sums += indicators.size()) {
      coefficients_.multiply(tile, group, areas_[tile.area][group], location);
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        if (indicators[i].needs_line()) continue;
        Pack sum{};
        for (index row = 0; row < tile.count; ++row)
          sum += tile.size[row] * fast_exp(location[row]);
        sums[i] += sum * laws_[group].mean_factor;
      }
      for (index l = 0; l < std::ssize(log_lines); ++l) {
        for (index row = 0; row < tile.count; ++row) u[row] = log_lines[l][row] - location[row];
        tables_[group].add(u, root_size, tile.count, indicators, l, sums);
      }
    }
  }

  void draw(const census_tile<Real>& tile, index first, index last, index round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    tile_array<Pack> values;
    tile_array<Pack> errors;
    for (index group = first; group < last; ++group) {
      const group_law& law = laws_[group];
      const auto twice = static_cast<std::uint64_t>(2 * round);
      std::fill_n(errors.begin(), tile.count, Pack{});
      law.above.add(mix_bits<bits_pack>(law.key + twice), tile.unit.data(), tile.count, 1,
                    errors.data());
      law.below.add(mix_bits<bits_pack>(law.key + (twice + 1)), tile.unit.data(), tile.count, -1,
                    errors.data());
      coefficients_.multiply(tile, group, areas_[tile.area][group], values);
      for (index row = 0; row < tile.count; ++row)
        values[row] =
            fast_exp<Pack>(at_most<Pack>(values[row] + law.inverse_power * errors[row], 300));
      consume(group, values);
    }
  }

 private:
  struct group_law {
    log_gamma_lanes above;
    log_gamma_lanes below;
    Pack inverse_power;
    Pack mean_factor;
    bits_pack key;
  };

  index sets_;
  packed_coefficients<Real> coefficients_;
  effect_source effects_;
  std::vector<group_law> laws_;
  std::deque<gb2_table<double>> tables_;
  std::vector<std::vector<Pack>> areas_;
};

}  // namespace smallarea::detail
