#pragma once

#include <smallarea/census/detail/normal_expectations.hpp>
#include <smallarea/census/detail/normal_sets.hpp>
#include <unordered_map>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The census households' welfare y under T(y) = x'beta + u + v + k e, where u is the area's effect
/// with any that are shared, v the cluster's and k e the household's error.
///
/// Each parameter set gives u a normal distribution. Given u, a cluster's effect has the mean
/// gamma (r - u) and the variance (1 - gamma) var(v), where r is its mean residual in the survey;
/// gamma is 0 if it was not sampled. The three operations differ in what they draw:
///
///     expect()        draws nothing, and integrates over u, v and e
///     expect_drawn()  draws u and v, and integrates over e
///     draw()          draws all three
///
/// They work on a tile, which is some households of one area, and on a group, which is as many sets
/// as a SIMD pack has lanes. So a `Pack` is one quantity in several sets.
template <real_scalar Real>
class normal_model final : public welfare_model<Real> {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  normal_model(const transformation<Real>& scale, normal_sets<Real> sets)
      : sets_{std::move(sets)},
        expectations_{scale, sets_.lambda, lowest_variance(), highest_variance()},
        coefficients_{sets_.coefficients},
        error_variances_{sets_},
        cluster_variance_{packed(sets_.clusters.variance)} {
    sets_.keys.resize(this->groups() * lanes<Pack>);
    for (index_t c = 0; c < std::ssize(sets_.clusters.sampled) && this->sets() > 0; ++c) {
      sampled_clusters_[sets_.clusters.sampled[c]] = {packed<Real>(sets_.clusters.gamma.row(c)),
                                                      packed<Real>(sets_.clusters.residual.row(c))};
    }
  }

  [[nodiscard]] index_t sets() const override { return sets_.unit_variance.size(); }

  [[nodiscard]] std::vector<double> fingerprint() const override {
    return {checksum(sets_.coefficients), static_cast<double>(sets_.unit_variance.sum()),
            sets_.keys.empty() ? 0 : to_uniform(sets_.keys[0])};
  }
  [[nodiscard]] bool pools_cells() const override { return sets_.errors.normal(); }
  void reserve_cells(index_t count) override { cells_.resize(count); }

  void add_cell(index_t cell, const census_cell& place) override {
    const std::vector<normal_effect<Real>> effects =
        sets_.effects ? sets_.effects(place) : std::vector<normal_effect<Real>>(sets());
    cells_[cell] = {hash_text(place.area),
                    pack_sets<Real>(sets(), [&](index_t k) { return effects[k].mean; })};
    if (std::ranges::any_of(effects,
                            [](const normal_effect<Real>& own) { return own.shared != 0; }))
      cells_[cell].shared = pack_sets<Real>(sets(), [&](index_t k) { return effects[k].shared; });
    if (sets_.largest_effect_variance.size() == 0) return;
    cells_[cell].variance = pack_sets<Real>(sets(), [&](index_t k) { return effects[k].variance; });
  }

  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    expectations_.prepare(lines, indicators, has_error_scale || !sets_.alpha.empty(), workers);
  }

  /// T(y) is normal, with the mean x'beta + E(u) + gamma (r - E(u)) and the variance
  /// var(k e) + (1 - gamma)^2 var(u) + (1 - gamma) var(v).
  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    const tile_context context{*this, tile};
    const area_effect& area = cells_[tile.cell];
    tile_array<bool> has_own_variance{};
    for (index_t row = 0; row < tile.count; ++row)
      has_own_variance[row] = context.heteroscedastic || context.sampled[row] != nullptr;
    const bool variances_differ = std::ranges::count(has_own_variance, true) > 0;
    const auto describe = [&](index_t group, normal_tile<Pack>& normals) {
      fill_predictors(tile, context, group, area.with_shared(area.mean[group], group),
                      normals.location);
      const index_t variances = add_errors(tile, group, variances_differ, normals);
      const Pack area_variance = area.variance.empty() ? Pack{} : area.variance[group];
      const Pack cluster_variance = has_clusters() ? cluster_variance_[group] : Pack{};
      for (index_t row = 0; row < variances; ++row) {
        Pack shrinkage = broadcast<Pack>(1);  // 1 - gamma.
        if (const sampled_cluster* const cluster = context.sampled[row]) {
          shrinkage -= cluster->gamma[group];
          normals.location[row] += cluster->mean_given(area.mean[group], group);
        }
        normals.scale[row] = square_root<Pack>(
            normals.scale[row] + shrinkage * (shrinkage * area_variance + cluster_variance));
      }
    };
    expectations_.add(tile, has_own_variance, indicators, describe, sums);
  }

  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                    Pack* sums) const override {
    const tile_context context{*this, tile};
    tile_array<bool> has_own_variance;
    has_own_variance.fill(context.heteroscedastic);
    const auto describe = [&](index_t group, normal_tile<Pack>& normals) {
      const stream_keys keys = keys_of(group, 0);
      const Pack effect = draw_area_effect(cells_[tile.cell], group, keys, 0);
      fill_predictors(tile, context, group, cells_[tile.cell].with_shared(effect, group),
                      normals.location);
      if (has_clusters()) add_cluster_effects(tile, context, group, keys, effect, normals.location);
      const index_t variances = add_errors(tile, group, context.heteroscedastic, normals);
      for (index_t row = 0; row < variances; ++row)
        normals.scale[row] = square_root(normals.scale[row]);
    };
    expectations_.add(tile, has_own_variance, indicators, describe, sums);
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    const tile_context context{*this, tile};
    // Households that share a variance all read the first entry of `error_sd`.
    const index_t stride = context.heteroscedastic ? 1 : 0;
    const index_t variances = context.heteroscedastic ? tile.count : 1;
    tile_array<Pack> welfare;
    tile_array<Pack> errors;
    tile_array<Pack> error_sd;
    for (index_t group = first; group < last; ++group) {
      const stream_keys keys = keys_of(group, round);
      const Pack effect = draw_area_effect(cells_[tile.cell], group, keys, round);
      draw_errors(tile, context, keys, errors);
      error_variances_.fill(tile, variances, group, error_sd);
      for (index_t row = 0; row < variances; ++row) error_sd[row] = square_root(error_sd[row]);
      const tile_array<Pack>& fixed = shares_coefficients() ? context.fixed_part : welfare;
      if (!shares_coefficients()) coefficients_.multiply(tile, group, Pack{}, welfare);
      const Pack effects = cells_[tile.cell].with_shared(effect, group);
      for (index_t row = 0, count = tile.count; row < count; ++row)
        welfare[row] = fixed[row] + effects + error_sd[row * stride] * errors[row];
      if (has_clusters()) add_cluster_effects(tile, context, group, keys, effect, welfare);
      expectations_.scale(group).invert(std::span{welfare}.first(tile.count));
      consume(group, welfare);
    }
  }

  /// Errors of unequal variance are put in classes, whose standard deviations are a fifth apart.
  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    constexpr double step = 0.2;
    const bool alike = !tile.has_error_scale && sets_.alpha.empty();
    const index_t count = alike ? 1 : tile.count;
    const set_moments errors =
        set_moments::of<Real>(count, [&](index_t group, tile_array<Pack>& out) {
          error_variances_.fill(tile, count, group, out);
        });
    if (alike)
      return places.divide(tile.count, coefficients_.predictors(tile, centre),
                           sqrt(errors.mean[0]));
    const auto usual = static_cast<double>(sets_.unit_variance[0]);
    tile_array<double> sd;
    for (index_t row = 0; row < count; ++row) {
      const double steps = std::round(log(errors.mean[row] / usual) / (2 * step));
      sd[row] = sqrt(usual) * exp(step * steps);
      places.key[row] = extend_key(places.key[row], steps);
    }
    places.divide(count, coefficients_.predictors(tile, centre), sd);
  }

 private:
  using stream_keys = std::array<std::uint64_t, lanes<Pack>>;

  // In these two, each vector has a pack for each group.
  struct area_effect {
    std::uint64_t key = 0;  // Of the area's random streams.
    std::vector<Pack> mean{};
    std::vector<Pack> variance{};  // Empty if the effects are known.
    std::vector<Pack> shared{};    // Empty if there are none.

    [[nodiscard]] Pack with_shared(const Pack& own, index_t group) const {
      return shared.empty() ? own : Pack(own + shared[group]);
    }
  };

  struct sampled_cluster {
    std::vector<Pack> gamma;
    std::vector<Pack> residual;

    [[nodiscard]] Pack mean_given(const Pack& effect_of_area, index_t group) const {
      return gamma[group] * (residual[group] - effect_of_area);
    }
  };

  /// What is worked out once for a tile, and serves all the groups.
  struct tile_context {
    tile_context(const normal_model& model, const census_tile<Real>& tile)
        : heteroscedastic{tile.has_error_scale || !model.sets_.alpha.empty()} {
      if (model.shares_coefficients()) model.coefficients_.multiply(tile, 0, Pack{}, fixed_part);
      for (index_t row = 0; row < tile.count && model.has_clusters(); ++row) {
        cluster[row] = cluster_code(model.cells_[tile.cell].key, tile.cluster[row]);
        const auto found = model.sampled_clusters_.find(cluster[row]);
        if (found != model.sampled_clusters_.end()) sampled[row] = &found->second;
      }
    }

    bool heteroscedastic;
    tile_array<Pack> fixed_part;                   // x'beta, if all the sets share beta.
    tile_array<std::uint64_t> cluster;             // As cluster_code() gives it.
    tile_array<const sampled_cluster*> sampled{};  // Null where the cluster was not sampled.
  };

  [[nodiscard]] bool shares_coefficients() const { return sets_.coefficients.cols() == 1; }
  [[nodiscard]] bool has_clusters() const { return !cluster_variance_.empty(); }

  /// These two bound the variance of T(y) in each set where k is 1, for the tables of expectations.
  [[nodiscard]] vector<Real> lowest_variance() const {
    if (sets_.integrated_variance.size() == 0) return sets_.unit_variance;
    return sets_.unit_variance + sets_.integrated_variance;
  }

  [[nodiscard]] vector<Real> highest_variance() const {
    vector<Real> result = lowest_variance();
    if (sets_.largest_effect_variance.size() > 0) result += sets_.largest_effect_variance;
    if (sets_.clusters.variance.size() > 0) result += sets_.clusters.variance;
    return result;
  }

  /// x'beta + effect.
  SMALLAREA_INLINE void fill_predictors(const census_tile<Real>& tile, const tile_context& context,
                                        index_t group, const Pack& effect,
                                        tile_array<Pack>& out) const {
    if (!shares_coefficients()) return coefficients_.multiply(tile, group, effect, out);
    for (index_t row = 0; row < tile.count; ++row) out[row] = context.fixed_part[row] + effect;
  }

  /// Adds the errors' means to the locations, and leaves their variances in `scale`. Returns the
  /// number of those variances, which is 1 unless they differ.
  index_t add_errors(const census_tile<Real>& tile, index_t group, bool variances_differ,
                     normal_tile<Pack>& normals) const {
    const index_t variances = variances_differ ? tile.count : 1;
    normals.scale_step = variances_differ ? 1 : 0;
    error_variances_.fill(tile, variances, group, normals.scale);
    if (sets_.error_mean == 0) return variances;
    const Pack integrated = error_variances_.integrated(group);
    Pack mean{};
    for (index_t row = 0; row < tile.count; ++row) {
      if (row < variances)
        mean = Wide(sets_.error_mean) * square_root<Pack>(normals.scale[row] - integrated);
      normals.location[row] += mean;
    }
    return variances;
  }

  /// A round is one simulated census. Each has random streams of its own.
  [[nodiscard]] stream_keys keys_of(index_t group, index_t round) const {
    stream_keys keys;
    for (index_t i = 0; i < lanes<Pack>; ++i) {
      const std::uint64_t key = sets_.keys[group * lanes<Pack> + i];
      keys[i] = round == 0 ? key : mix_bits(key + static_cast<std::uint64_t>(round));
    }
    return keys;
  }

  [[nodiscard]] Pack draw_area_effect(const area_effect& area, index_t group,
                                      const stream_keys& keys, index_t round) const {
    if (area.variance.empty()) return area.mean[group];
    Pack score{};
    if (sets_.in_step) {
      // The means of a normal distribution's quarters, scaled to variance 1. Four rounds take each
      // once, in an order that differs between the areas.
      constexpr std::array<double, rounds_in_step> quarters{-1.3702235, -0.3499822, 0.3499822,
                                                            1.3702235};
      const auto turn = static_cast<std::uint64_t>(round);
      const std::uint64_t order = mix_bits(area.key + turn / quarters.size());
      score = broadcast<Pack>(quarters[(order ^ turn) % quarters.size()]);
    } else {
      standard_normal_.fill(keys.data(), {&area.key, 1}, &score);
    }
    return area.mean[group] + square_root(area.variance[group]) * score;
  }

  /// A draw follows the cluster's code, so all of its households get the same one.
  void add_cluster_effects(const census_tile<Real>& tile, const tile_context& context,
                           index_t group, const stream_keys& keys, const Pack& effect_of_area,
                           tile_array<Pack>& values) const {
    tile_array<Pack> scores;
    sets_.clusters.errors.fill(keys.data(), std::span{context.cluster}.first(tile.count),
                               scores.data());
    const Pack sd = square_root(cluster_variance_[group]);
    for (index_t row = 0; row < tile.count; ++row) {
      if (const sampled_cluster* const cluster = context.sampled[row]) {
        values[row] += cluster->mean_given(effect_of_area, group) +
                       sd * square_root<Pack>(Wide(1) - cluster->gamma[group]) * scores[row];
      } else {
        values[row] += sd * scores[row];
      }
    }
  }

  /// Draws e. With donors, it is a residual of the survey cluster that gave the household's cluster
  /// its effect, which is found by repeating residual_kernel's draw of that effect.
  SMALLAREA_INLINE void draw_errors(const census_tile<Real>& tile, const tile_context& context,
                                    const stream_keys& keys, tile_array<Pack>& errors) const {
    const std::vector<std::vector<Real>>& donors = sets_.clusters.donor_errors;
    if (donors.empty())
      return sets_.errors.fill(keys.data(), std::span{tile.unit}.first(tile.count), errors.data());
    for (index_t row = 0; row < tile.count; ++row) {
      errors[row] = make_pack<Pack>([&](index_t i) -> Real {
        const std::vector<Real>& donor =
            donors[stream_starting_at(keys[i] + context.cluster[row]).below(std::ssize(donors))];
        return donor[stream_starting_at(keys[i] + tile.unit[row]).below(std::ssize(donor))];
      });
    }
  }

  normal_sets<Real> sets_;
  normal_expectations<Real> expectations_;
  packed_coefficients<Real> coefficients_;
  packed_error_variances<Real> error_variances_;
  std::vector<Pack> cluster_variance_;
  std::unordered_map<std::uint64_t, sampled_cluster> sampled_clusters_;
  std::vector<area_effect> cells_;
  error_source<Real> standard_normal_;
};

template <real_scalar Real>
std::unique_ptr<welfare_model<Real>> make_normal_model(const transformation<Real>& scale,
                                                       normal_sets<Real> sets) {
  return std::make_unique<normal_model<Real>>(scale, std::move(sets));
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
