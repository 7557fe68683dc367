#pragma once

#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/census/law_concepts.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The welfare model of a household_law, which is called lane by lane.
template <real_scalar Real, household_law<Real> Law>
class law_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  /// Uses `count` of the law's sets, evenly spaced.
  law_model(const Law& law, index_t count, std::uint64_t seed, stream_purpose purpose)
      : law_{law}, chosen_{spaced_sets(law.sets(), count)}, seed_{seed}, purpose_{purpose} {}

  [[nodiscard]] index_t sets() const override { return std::ssize(chosen_); }
  [[nodiscard]] std::vector<double> fingerprint() const override {
    random_stream random{seed_};
    return {random.uniform(),
            sets() > 0 ? static_cast<double>(law_.area_effect(0, "", random)) : 0};
  }
  [[nodiscard]] bool pools_cells() const override { return integrable_household_law<Law, Real>; }
  void reserve_areas(index_t count) override { effects_.resize(count); }

  void add_area(index_t area, const std::string& label) override {
    for (const index_t set : chosen_) {
      random_stream random{seed_,
                           {area_effect_stream, hash_text(label), static_cast<std::uint64_t>(set)}};
      effects_[area].push_back(law_.area_effect(set, label, random));
    }
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    if constexpr (integrable_household_law<Law, Real>) {
      const std::vector<Real> x(tile.covariates.begin(), tile.covariates.end());
      for (index_t group = 0; group < this->groups(); ++group) {
        for (const indicator& which : indicators) {
          *sums++ += make_pack<Pack>([&](index_t i) {
            const index_t set = set_at(group, i);
            wide<Real> sum = 0;
            for (index_t row = 0; row < tile.count; ++row) {
              sum += tile.size[row] *
                     law_.expect(chosen_[set], row_of(x, tile, row), effects_[tile.area][set],
                                 which, static_cast<Real>(tile.lines[which.line()].value[row]));
            }
            return sum;
          });
        }
      }
    }
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    const std::vector<Real> x(tile.covariates.begin(), tile.covariates.end());
    tile_array<Pack> welfare{};
    for (index_t group = first; group < last; ++group) {
      for (index_t i = 0; i < lanes<Pack>; ++i) {
        const index_t set = set_at(group, i);
        const std::uint64_t key = stream_key(
            seed_, {purpose_, static_cast<std::uint64_t>(set), static_cast<std::uint64_t>(round)});
        for (index_t row = 0; row < tile.count; ++row) {
          random_stream random = stream_starting_at(key + tile.unit[row]);
          const wide<Real> value =
              law_.draw(chosen_[set], row_of(x, tile, row), effects_[tile.area][set], random);
          if (!is_finite(value))
            reject("the law drew the welfare ", value, " in its set ", chosen_[set],
                   "; expected a finite number");
          set_lane(welfare[row], i, value);
        }
      }
      consume(group, welfare);
    }
  }

 private:
  [[nodiscard]] index_t set_at(index_t group, index_t position) const {
    return std::min(group * lanes<Pack> + position, sets() - 1);
  }

  static std::span<const Real> row_of(const std::vector<Real>& x, const census_tile<Real>& tile,
                                      index_t row) {
    return std::span{x}.subspan(row * tile.columns, tile.columns);
  }

  const Law& law_;
  std::vector<index_t> chosen_;
  std::uint64_t seed_;
  stream_purpose purpose_;
  std::vector<std::vector<Real>> effects_;  // By area, then set.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
