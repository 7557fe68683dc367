#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/indicators/detail/normal_law.hpp>

namespace smallarea::detail {

/// An area's effect in one parameter set, and the variance that is left about it.
template <real_scalar Real>
struct effect_law {
  Real mean = 0;
  Real variance = 0;
};

/// Parameter sets of the model T(y) = x'beta + u + k e.
template <real_scalar Real>
struct normal_sets {
  /// A column for each set, or one column that all share.
  matrix<Real> coefficients;
  vector<Real> unit_variance;
  /// The laws of an area's effect, one for each set. It is called from many threads.
  std::function<std::vector<effect_law<Real>>(const std::string& area)> effects;
  /// For draws: the law of e, and the key of each set's stream of them.
  error_source<Real> errors{};
  std::vector<std::uint64_t> keys{};
};

/// The welfare model behind EB and its bootstrap. Expectations integrate over what is unknown of
/// the area effect; draws take the effect at its mean, which the sets have already drawn.
template <real_scalar Real>
class normal_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  normal_model(const transformation<Real>& scale, normal_sets<Real> sets)
      : law_{scale},
        sets_{std::move(sets)},
        coefficients_{sets_.coefficients},
        unit_variance_{
            pack_sets<Real>(this->sets(), [&](index i) { return sets_.unit_variance[i]; })} {
    for (const Pack& variance : unit_variance_) unit_scale_.push_back(square_root(variance));
    sets_.keys.resize(this->groups() * lanes<Pack>);
  }

  [[nodiscard]] index sets() const override { return sets_.unit_variance.size(); }

  void reserve_areas(index count) override { areas_.resize(count); }

  void add_area(index area, const std::string& label) override {
    const std::vector<effect_law<Real>> laws = sets_.effects(label);
    areas_[area].mean = pack_sets<Real>(sets(), [&](index set) { return laws[set].mean; });
    if (std::ranges::any_of(laws, [](const effect_law<Real>& law) { return law.variance > 0; })) {
      areas_[area].variance =
          pack_sets<Real>(sets(), [&](index set) { return laws[set].variance; });
    }
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    const area_effects& area = areas_[tile.area];
    typename normal_law<Real>::thresholds lines;
    law_.prepare(tile, indicators, lines);
    normal_tile<Pack> laws;
    tile_array<Pack> shared;
    multiply_shared(tile, shared);
    laws.scale_step = tile.has_error_scale ? 1 : 0;
    for (index group = 0; group < this->groups(); ++group) {
      locate(tile, group, shared, laws.location);
      const Pack unknown = area.variance.empty() ? Pack{} : area.variance[group];
      for (index row = 0; row < (tile.has_error_scale ? tile.count : 1); ++row) {
        laws.scale[row] =
            square_root<Pack>(unknown + square(tile.error_scale[row]) * unit_variance_[group]);
      }
      law_.add_expected(tile, lines, laws, indicators, sums + group * indicators.size());
    }
  }

  void draw(const census_tile<Real>& tile, index first, index last,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    tile_array<Pack> shared;
    tile_array<Pack> values;
    tile_array<Pack> errors;
    multiply_shared(tile, shared);
    for (index group = first; group < last; ++group) {
      locate(tile, group, shared, values);
      sets_.errors.fill(sets_.keys.data() + group * lanes<Pack>,
                        std::span{tile.unit}.first(tile.count), errors.data());
      const Pack scale = unit_scale_[group];
      for (index row = 0; row < tile.count; ++row) {
        values[row] += tile.error_scale[row] * scale * errors[row];
      }
      law_.invert(tile.count, values);
      consume(group, values);
    }
  }

 private:
  struct area_effects {
    std::vector<Pack> mean;
    std::vector<Pack> variance;  // Empty if the effects are known.
  };

  [[nodiscard]] bool shares_coefficients() const { return sets_.coefficients.cols() == 1; }

  void multiply_shared(const census_tile<Real>& tile, tile_array<Pack>& shared) const {
    if (shares_coefficients()) coefficients_.multiply(tile, 0, Pack{}, shared);
  }

  void locate(const census_tile<Real>& tile, index group, const tile_array<Pack>& shared,
              tile_array<Pack>& location) const {
    const Pack effect = areas_[tile.area].mean[group];
    if (shares_coefficients()) {
      for (index row = 0; row < tile.count; ++row) location[row] = shared[row] + effect;
    } else {
      coefficients_.multiply(tile, group, effect, location);
    }
  }

  normal_law<Real> law_;
  normal_sets<Real> sets_;
  packed_coefficients<Real> coefficients_;
  std::vector<Pack> unit_variance_;
  std::vector<Pack> unit_scale_;
  std::vector<area_effects> areas_;
};

}  // namespace smallarea::detail
