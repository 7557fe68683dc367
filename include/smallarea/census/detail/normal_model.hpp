#pragma once

#include <smallarea/census/detail/normal_expectations.hpp>
#include <smallarea/census/detail/normal_sets.hpp>
#include <unordered_map>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The welfare model of every method whose errors are added on a transformed scale. Expectations
/// integrate over what is unknown of the effects; draws draw it, once for an area or a cluster.
template <real_scalar Real>
class normal_model final : public welfare_model<Real> {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  normal_model(const transformation<Real>& scale, normal_sets<Real> sets)
      : sets_{std::move(sets)},
        expectations_{scale, sets_.lambda, lowest_variance(), highest_variance()},
        coefficients_{sets_.coefficients},
        alpha_{alpha_coefficients(), sets_.coefficients.rows()},
        unit_variance_{packed(sets_.unit_variance)},
        cluster_variance_{packed(sets_.clusters.variance)},
        loose_variance_{packed(sets_.loose_variance)} {
    sets_.keys.resize(this->groups() * lanes<Pack>);
    for (index_t c = 0; c < std::ssize(sets_.clusters.known) && this->sets() > 0; ++c) {
      known_[sets_.clusters.known[c]] = {packed(sets_.clusters.gamma.row(c)),
                                         packed(sets_.clusters.residual.row(c))};
    }
    if (sets_.alpha.empty()) return;
    alpha_height_ =
        pack_sets<Real>(this->sets(), [&](index_t set) { return sets_.alpha[set].height; });
    alpha_spread_ =
        pack_sets<Real>(this->sets(), [&](index_t set) { return sets_.alpha[set].spread; });
  }

  [[nodiscard]] index_t sets() const override { return sets_.unit_variance.size(); }

  [[nodiscard]] std::vector<double> fingerprint() const override {
    return {checksum(sets_.coefficients), static_cast<double>(sets_.unit_variance.sum()),
            sets_.keys.empty() ? 0 : to_uniform(sets_.keys[0])};
  }
  [[nodiscard]] bool pools_cells() const override { return sets_.errors.normal(); }
  void reserve_areas(index_t count) override { areas_.resize(count); }

  void add_area(index_t area, const std::string& label) override {
    const std::vector<effect_law<Real>> laws =
        sets_.effects ? sets_.effects(label) : std::vector<effect_law<Real>>(sets());
    areas_[area].key = hash_text(label);
    areas_[area].mean = pack_sets<Real>(sets(), [&](index_t set) { return laws[set].mean; });
    if (sets_.most_effect_variance.size() > 0) {
      areas_[area].variance =
          pack_sets<Real>(sets(), [&](index_t set) { return laws[set].variance; });
    }
  }

  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    expectations_.prepare(lines, indicators, has_error_scale || !sets_.alpha.empty(), workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    const tile_context context{*this, tile};
    const area_effects& area = areas_[tile.area];
    tile_array<bool> own_scale{};
    for (index_t row = 0; row < tile.count; ++row)
      own_scale[row] = context.heteroscedastic || context.cluster[row] != nullptr;
    const bool varies = std::ranges::count(own_scale, true) > 0;
    const auto describe = [&](index_t group, normal_tile<Pack>& laws) {
      locate(tile, context, group, area.mean[group], laws.location);
      laws.scale_step = varies ? 1 : 0;
      unit_variances(tile, varies ? tile.count : 1, group, laws.scale);
      add_error_means(tile, group, laws);
      const Pack unknown = area.variance.empty() ? Pack{} : area.variance[group];
      const Pack between = cluster_variance_.empty() ? Pack{} : cluster_variance_[group];
      for (index_t row = 0; row < (varies ? tile.count : 1); ++row) {
        Pack rest = broadcast<Pack>(1);
        if (const known_cluster* const cluster = context.cluster[row]) {
          rest -= cluster->gamma[group];
          laws.location[row] +=
              cluster->gamma[group] * (cluster->residual[group] - area.mean[group]);
        }
        laws.scale[row] = square_root<Pack>(laws.scale[row] + rest * (rest * unknown + between));
      }
    };
    expectations_.add(tile, own_scale, indicators, describe, sums);
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    const tile_context context{*this, tile};
    tile_array<Pack> values;
    tile_array<Pack> errors;
    tile_array<Pack> scale;
    for (index_t group = first; group < last; ++group) {
      const lane_keys keys = keys_of(group, round);
      const Pack effect = drawn_effect(areas_[tile.area], group, keys, round);
      if (sets_.clusters.donor_errors.empty()) {
        sets_.errors.fill(keys.data(), std::span{tile.unit}.first(tile.count), errors.data());
      } else {
        draw_from_donors(tile, context, keys.data(), errors);
      }
      const index_t step = context.heteroscedastic ? 1 : 0;
      unit_variances(tile, step == 0 ? 1 : tile.count, group, scale);
      for (index_t row = 0; row < (step == 0 ? 1 : tile.count); ++row)
        scale[row] = square_root(scale[row]);
      const tile_array<Pack>& fixed = shares_coefficients() ? context.product : values;
      if (!shares_coefficients()) coefficients_.multiply(tile, group, Pack{}, values);
      for (index_t row = 0, count = tile.count; row < count; ++row)
        values[row] = fixed[row] + effect + scale[row * step] * errors[row];
      if (!cluster_variance_.empty())
        add_cluster_effects(tile, context, group, keys.data(), effect, values);
      expectations_.scale(group).invert(std::span{values}.first(tile.count));
      consume(group, values);
    }
  }

  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                    Pack* sums) const override {
    const tile_context context{*this, tile};
    tile_array<bool> own_scale;
    own_scale.fill(context.heteroscedastic);
    const auto describe = [&](index_t group, normal_tile<Pack>& laws) {
      const lane_keys keys = keys_of(group, 0);
      const Pack effect = drawn_effect(areas_[tile.area], group, keys, 0);
      locate(tile, context, group, effect, laws.location);
      if (!cluster_variance_.empty())
        add_cluster_effects(tile, context, group, keys.data(), effect, laws.location);
      laws.scale_step = context.heteroscedastic ? 1 : 0;
      const index_t scales = context.heteroscedastic ? tile.count : 1;
      unit_variances(tile, scales, group, laws.scale);
      add_error_means(tile, group, laws);
      for (index_t row = 0; row < scales; ++row) laws.scale[row] = square_root(laws.scale[row]);
    };
    expectations_.add(tile, own_scale, indicators, describe, sums);
  }

 private:
  using lane_keys = std::array<std::uint64_t, lanes<Pack>>;

  struct area_effects {
    std::uint64_t key = 0;
    std::vector<Pack> mean;
    std::vector<Pack> variance;  // Empty if the effects are known.
  };

  struct known_cluster {
    std::vector<Pack> gamma;
    std::vector<Pack> residual;
  };

  /// What is the same for all of a tile's groups.
  struct tile_context {
    tile_context(const normal_model& model, const census_tile<Real>& tile)
        : heteroscedastic{tile.has_error_scale || !model.sets_.alpha.empty()} {
      if (model.shares_coefficients()) model.coefficients_.multiply(tile, 0, Pack{}, product);
      for (index_t row = 0; row < tile.count && !model.cluster_variance_.empty(); ++row) {
        code[row] = cluster_code(model.areas_[tile.area].key, tile.cluster[row]);
        if (const auto found = model.known_.find(code[row]); found != model.known_.end())
          cluster[row] = &found->second;
      }
    }

    bool heteroscedastic;
    tile_array<Pack> product;
    tile_array<std::uint64_t> code;
    tile_array<const known_cluster*> cluster{};
  };

  [[nodiscard]] lane_keys keys_of(index_t group, index_t round) const {
    lane_keys keys;
    for (index_t i = 0; i < lanes<Pack>; ++i) {
      const std::uint64_t key = sets_.keys[group * lanes<Pack> + i];
      keys[i] = round == 0 ? key : mix_bits(key + static_cast<std::uint64_t>(round));
    }
    return keys;
  }

  [[nodiscard]] Pack drawn_effect(const area_effects& area, index_t group, const lane_keys& keys,
                                  index_t round) const {
    if (area.variance.empty()) return area.mean[group];
    Pack error{};
    if (sets_.in_step) {
      // The means of a normal law's quarters, scaled to variance 1. Areas start at different ones.
      constexpr std::array<double, rounds_in_step> quarters{-1.3702235, -0.3499822, 0.3499822,
                                                            1.3702235};
      const auto turn = static_cast<std::uint64_t>(round);
      const std::uint64_t order = mix_bits(area.key + turn / quarters.size());
      error = broadcast<Pack>(quarters[(order ^ turn) % quarters.size()]);
    } else {
      normal_.fill(keys.data(), {&area.key, 1}, &error);
    }
    return area.mean[group] + square_root(area.variance[group]) * error;
  }

  /// x'beta + effect.
  SMALLAREA_INLINE void locate(const census_tile<Real>& tile, const tile_context& context,
                               index_t group, const Pack& effect, tile_array<Pack>& out) const {
    if (!shares_coefficients()) return coefficients_.multiply(tile, group, effect, out);
    for (index_t row = 0; row < tile.count; ++row) out[row] = context.product[row] + effect;
  }

  [[nodiscard]] static std::vector<Pack> packed(const vector<Real>& values) {
    return pack_sets<Real>(values.size(), [&](index_t set) { return values[set]; });
  }

  [[nodiscard]] vector<Real> lowest_variance() const {
    return sets_.loose_variance.size() > 0
               ? vector<Real>(sets_.unit_variance + sets_.loose_variance)
               : sets_.unit_variance;
  }

  [[nodiscard]] vector<Real> highest_variance() const {
    vector<Real> result = lowest_variance();
    if (sets_.most_effect_variance.size() > 0) result += sets_.most_effect_variance;
    if (sets_.clusters.variance.size() > 0) result += sets_.clusters.variance;
    return result;
  }

  [[nodiscard]] matrix<Real> alpha_coefficients() const {
    matrix<Real> result(sets_.alpha.empty() ? 0 : sets_.alpha[0].coefficients.size(),
                        std::ssize(sets_.alpha));
    for (index_t set = 0; set < result.cols(); ++set)
      result.col(set) = sets_.alpha[set].coefficients;
    return result;
  }

  [[nodiscard]] bool shares_coefficients() const { return sets_.coefficients.cols() == 1; }

  /// The error variances of the first `count` households.
  void unit_variances(const census_tile<Real>& tile, index_t count, index_t group,
                      tile_array<Pack>& out) const {
    const Pack loose = loose_variance_.empty() ? Pack{} : loose_variance_[group];
    if (sets_.alpha.empty()) {
      for (index_t row = 0; row < count; ++row)
        out[row] = square(tile.error_scale[row]) * unit_variance_[group] + loose;
      return;
    }
    alpha_.multiply(tile, group, Pack{}, out);
    for (index_t row = 0; row < count; ++row) {
      out[row] =
          loose + unit_variance_[group] *
                      (sets_.alpha[0].log_linear
                           ? log_linear_variance(out[row], alpha_height_[group])
                           : alpha_variance(out[row], alpha_height_[group], alpha_spread_[group]));
    }
  }

  /// Moves the laws, whose `scale` holds what unit_variances() gave.
  void add_error_means(const census_tile<Real>& tile, index_t group,
                       normal_tile<Pack>& laws) const {
    if (sets_.error_mean == 0) return;
    const Pack loose = loose_variance_.empty() ? Pack{} : loose_variance_[group];
    Pack shift{};
    for (index_t row = 0; row < tile.count; ++row) {
      if (row == 0 || laws.scale_step == 1)
        shift = Wide(sets_.error_mean) * square_root<Pack>(laws.scale[row] - loose);
      laws.location[row] += shift;
    }
  }

  void add_cluster_effects(const census_tile<Real>& tile, const tile_context& context,
                           index_t group, const std::uint64_t* keys, const Pack& area_effect,
                           tile_array<Pack>& values) const {
    tile_array<Pack> errors;
    sets_.clusters.errors.fill(keys, std::span{context.code}.first(tile.count), errors.data());
    const Pack spread = square_root(cluster_variance_[group]);
    for (index_t row = 0; row < tile.count; ++row) {
      const known_cluster* const cluster = context.cluster[row];
      values[row] +=
          cluster == nullptr
              ? Pack(spread * errors[row])
              : Pack(cluster->gamma[group] * (cluster->residual[group] - area_effect) +
                     spread * square_root<Pack>(Wide(1) - cluster->gamma[group]) * errors[row]);
    }
  }

  void draw_from_donors(const census_tile<Real>& tile, const tile_context& context,
                        const std::uint64_t* keys, tile_array<Pack>& errors) const {
    const std::vector<std::vector<Real>>& donors = sets_.clusters.donor_errors;
    for (index_t row = 0; row < tile.count; ++row) {
      errors[row] = make_pack<Pack>([&](index_t i) -> Real {
        // The same draw as residual_kernel's for the cluster's effect.
        const std::vector<Real>& donor =
            donors[stream_starting_at(keys[i] + context.code[row]).below(std::ssize(donors))];
        return donor[stream_starting_at(keys[i] + tile.unit[row]).below(std::ssize(donor))];
      });
    }
  }

  normal_sets<Real> sets_;
  normal_expectations<Real> expectations_;
  packed_coefficients<Real> coefficients_;
  packed_coefficients<Real> alpha_;
  std::vector<Pack> alpha_height_;
  std::vector<Pack> alpha_spread_;
  std::vector<Pack> unit_variance_;
  std::vector<Pack> cluster_variance_;
  std::vector<Pack> loose_variance_;
  std::unordered_map<std::uint64_t, known_cluster> known_;
  std::vector<area_effects> areas_;
  error_source<Real> normal_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
