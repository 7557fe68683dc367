#pragma once

#include <deque>
#include <mutex>
#include <smallarea/census/detail/log_odds_lanes.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/unit_level/detail/gb2_shape.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Expected FGT terms in one group of GB2 parameter sets. They depend on a household only through
/// u = log(line / scale), so the partial moments are worked out at the nodes of Chebyshev panels in
/// u, each when it is first needed. The error is about 1e-10.
template <std::same_as<double> Real>
class gb2_table {
  using Pack = pack<Real>;

 public:
  explicit gb2_table(const std::array<gb2_shape, lanes<Pack>>& shapes) : shapes_{shapes} {
    centre_ = make_pack<Pack>([&](index_t i) { return shapes[i].mean; });
    for (const gb2_shape& shape : shapes)
      radius_ = std::min({radius_, 5 * sqrt(shape.variance), 4 / shape.power});
  }

  /// Adds to sums[i] the households' terms of each indicator that has this line.
  void add(const tile_array<Pack>& u, const tile_array<Real>& size, index_t count,
           std::span<const indicator> indicators, index_t line, Pack* sums) const {
    const auto wanted = [&](std::size_t i) {
      return indicators[i].needs_line() && indicators[i].line() == line;
    };
    tile_array<Pack> x;
    tile_array<index_t> home;
    Pack furthest{};
    for (index_t row = 0; row < count; ++row) {
      x[row] = (u[row] - centre_) * (1 / radius_);
      furthest = larger(furthest, magnitude(x[row]));
    }
    const bool central = within_unit(furthest);
    for (index_t row = 0; row < count; ++row) home[row] = central ? 0 : panel_for(x[row]);
    for (index_t first = 0; first < count; ++first) {
      const index_t k = home[first];
      for (std::size_t i = 0; i < indicators.size() && k == scattered; ++i) {
        if (wanted(i))
          sums[i] += size[first] * make_pack<Pack>([&](index_t j) {
                       return single(lane(x[first], j), j, indicators, i);
                     });
      }
      if (k == scattered || k == done) continue;
      tile_array<Pack> own;
      tile_array<Real> weight;
      index_t members = 0;
      for (index_t row = first; row < count; ++row) {
        if (home[row] != k) continue;
        own[members] = x[row] - static_cast<Real>(k);
        weight[members++] = size[row];
        home[row] = done;
      }
      const panel& series = panel_at(k, indicators);
      const std::array<Pack, terms> moments =
          chebyshev_moments<terms>(own.data(), weight.data(), members, series.length);
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        if (wanted(i))
          sums[i] += std::inner_product(moments.begin(), moments.begin() + series.length,
                                        series.coefficients.begin() + i * terms, Pack{});
      }
    }
  }

 private:
  static constexpr index_t terms = 64;
  // Panel k covers k - 1 to k + 1, so that neighbours overlap and a household's lanes usually fit
  // one.
  static constexpr index_t reach = 12;
  static constexpr index_t scattered = reach + 1;
  static constexpr index_t done = reach + 2;

  struct panel {
    std::once_flag made;
    std::vector<Pack> coefficients;
    index_t length = 4;  // Of the longest series, less its negligible end.
  };

  static index_t panel_for(const Pack& x) {
    if (within_unit(magnitude(x))) return 0;
    const Real middle = std::round(sum_lanes(x) / lanes<Pack>);
    return abs(middle) <= reach && within_unit(magnitude<Pack>(x - middle))
               ? static_cast<index_t>(middle)
               : scattered;
  }

  [[nodiscard]] gb2_gaps<Real> exact(Real x, index_t j) const {
    const gb2_shape& s = shapes_[j];
    return {s.p, s.q, s.power, s.power * (s.mean + radius_ * x)};
  }

  [[nodiscard]] const panel& panel_at(index_t k, std::span<const indicator> indicators) const {
    panel& own = panels_[k + reach];
    std::call_once(own.made, [&] {
      own.coefficients.resize(indicators.size() * terms);
      for (index_t node = 0; node < terms * lanes<Pack>; ++node) {
        const index_t n = node / lanes<Pack>;
        gb2_gaps<Real> gaps =
            exact(static_cast<Real>(k) + chebyshev_node(n, terms), node % lanes<Pack>);
        for (std::size_t i = 0; i < indicators.size(); ++i) {
          if (indicators[i].needs_line())
            set_lane(own.coefficients[i * terms + n], node % lanes<Pack>,
                     gaps.fgt(indicators[i].parameter()));
        }
      }
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        Pack* const series = own.coefficients.data() + i * terms;
        chebyshev_fit(series, terms);
        own.length = std::max(own.length,
                              significant_terms<Pack>(series, terms, magnitude(series[0]) * 1e-11));
      }
    });
    return own;
  }

  /// One lane's term, from its own panel.
  [[nodiscard]] Real single(Real x, index_t j, std::span<const indicator> indicators,
                            std::size_t i) const {
    const Real k = std::round(x);
    if (!(abs(k) <= reach)) return is_finite(k) ? exact(x, j).fgt(indicators[i].parameter()) : k;
    const Pack* const c =
        panel_at(static_cast<index_t>(k), indicators).coefficients.data() + i * terms;
    Real next = 0;
    Real after = 0;
    for (index_t n = terms - 1; n > 0; --n)
      after = std::exchange(next, 2 * (x - k) * next + lane(c[n], j) - after);
    return (x - k) * next + lane(c[0], j) - after;
  }

  std::array<gb2_shape, lanes<Pack>> shapes_;
  Pack centre_{};
  Real radius_ = infinity<Real>();
  mutable std::array<panel, 2 * reach + 1> panels_;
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
      : sets_{std::ssize(shapes)},
        coefficients_{coefficients},
        effects_{std::move(effects)},
        fingerprint_{checksum(coefficients), random_stream{seed}.uniform()} {
    // The density has a sharp peak if the power is large, and then needs finer bins.
    for (index_t set = 0; set < std::min(sets_, placing_sets); ++set)
      error_sd_ += std::min(sqrt(shapes[set].variance), 3 / shapes[set].power) / placing_sets;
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
  void reserve_cells(index_t count) override { cells_.resize(count); }

  void add_cell(index_t cell, const census_cell& place) override {
    const vector<Real> effects = effects_(place.area);
    cells_[cell] = pack_sets<Real>(sets_, [&](index_t set) { return effects[set]; });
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
      coefficients_.multiply(tile, group, cells_[tile.cell][group], location);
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
      coefficients_.multiply(tile, group, cells_[tile.cell][group], values);
      for (index_t row = 0; row < tile.count; ++row)
        values[row] =
            fast_exp<Pack>(at_most<Pack>(values[row] + law.inverse_power * odds[row], 300));
      consume(group, values);
    }
  }

  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    places.divide(tile.count, coefficients_.predictors(tile, centre), error_sd_);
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
  double error_sd_ = 0;
  std::vector<group_law> laws_;
  std::deque<gb2_table<double>> tables_;
  mutable std::deque<odds_source> odds_;
  std::vector<std::vector<Pack>> cells_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
