#pragma once

#include <deque>
#include <smallarea/census/detail/gb2_table.hpp>
#include <smallarea/census/detail/log_odds_lanes.hpp>
#include <smallarea/census/detail/welfare_model.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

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
      : sets_{std::ssize(shapes)},
        coefficients_{coefficients},
        effects_{std::move(effects)},
        fingerprint_{checksum(coefficients), random_stream{seed}.uniform()} {
    for (index_t group = 0; group < packs_for<Pack>(sets_); ++group) {
      std::array<gb2_shape, lanes<Pack>> own;
      bits_pack key{};
      for (index_t i = 0; i < lanes<Pack>; ++i) {
        const index_t set = std::min(group * lanes<Pack> + i, sets_ - 1);
        own[i] = shapes[set];
        set_lane(key, i, stream_key(seed, {purpose, static_cast<std::uint64_t>(set)}));
      }
      const auto packed = [&](double gb2_shape::*member) {
        return make_pack<Pack>([&](index_t i) { return own[i].*member; });
      };
      // Where the mean does not exist the caller withholds it, so zero stands in.
      const Pack mean_factor = make_pack<Pack>([&](index_t i) {
        const gb2_distribution<double> law{1, own[i].power, own[i].p, own[i].q};
        return law.has_moment(1) ? mean(law) : 0;
      });
      laws_.push_back({packed(&gb2_shape::p), packed(&gb2_shape::q),
                       1.0 / packed(&gb2_shape::power), mean_factor, key});
      tables_.emplace_back(own);
      odds_.emplace_back();
    }
  }

  [[nodiscard]] index_t sets() const override { return sets_; }
  [[nodiscard]] std::vector<double> fingerprint() const override { return fingerprint_; }
  void reserve_areas(index_t count) override { areas_.resize(count); }

  void add_area(index_t area, const std::string& label) override {
    const vector<Real> effects = effects_(label);
    areas_[area] = pack_sets<Real>(sets_, [&](index_t set) { return effects[set]; });
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    std::vector<tile_array<double>> log_lines(
        std::ranges::any_of(indicators, &indicator::needs_line) ? tile.lines.size() : 0);
    for (index_t row = 0; row < tile.count; ++row) {
      for (std::size_t l = 0; l < log_lines.size(); ++l)
        log_lines[l][row] = fast_log(tile.lines[l].value[row]);
    }
    tile_array<Pack> location;
    tile_array<Pack> u;
    for (index_t group = 0; group < this->groups(); ++group, sums += indicators.size()) {
      coefficients_.multiply(tile, group, areas_[tile.area][group], location);
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        if (indicators[i].needs_line()) continue;
        Pack sum{};
        for (index_t row = 0; row < tile.count; ++row)
          sum += tile.size[row] * fast_exp(location[row]);
        sums[i] += sum * laws_[group].mean_factor;
      }
      for (index_t l = 0; l < std::ssize(log_lines); ++l) {
        for (index_t row = 0; row < tile.count; ++row) u[row] = log_lines[l][row] - location[row];
        tables_[group].add(u, tile.size, tile.count, indicators, l, sums);
      }
    }
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    tile_array<Pack> values;
    tile_array<Pack> odds;
    for (index_t group = first; group < last; ++group) {
      const group_law& law = laws_[group];
      odds_source& source = odds_[group];
      std::call_once(source.made, [&] { source.lanes.emplace(law.p, law.q); });
      source.lanes.value().draw(law.key, round, tile.unit.data(), tile.count, odds);
      coefficients_.multiply(tile, group, areas_[tile.area][group], values);
      for (index_t row = 0; row < tile.count; ++row)
        values[row] =
            fast_exp<Pack>(at_most<Pack>(values[row] + law.inverse_power * odds[row], 300));
      consume(group, values);
    }
  }

 private:
  struct group_law {
    Pack p;
    Pack q;
    Pack inverse_power;
    Pack mean_factor;
    bits_pack key;
  };

  /// Made when it is first needed, so that the threads share the work.
  struct odds_source {
    std::once_flag made;
    std::optional<log_odds_lanes<double>> lanes;
  };

  index_t sets_;
  packed_coefficients<Real> coefficients_;
  effect_source effects_;
  std::vector<double> fingerprint_;
  std::vector<group_law> laws_;
  std::deque<gb2_table<double>> tables_;
  mutable std::deque<odds_source> odds_;
  std::vector<std::vector<Pack>> areas_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
