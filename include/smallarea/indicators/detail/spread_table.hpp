#pragma once

#include <map>
#include <mutex>
#include <smallarea/indicators/detail/expectation_table.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Households for a spread_table: t = (T(z) - m) / s, and s.
template <real_scalar Real>
struct spread_rows {
  index_t count = 0;
  tile_array<index_t> row;
  tile_array<wide<Real>> size;
  tile_array<pack<Real>> t;
  tile_array<pack<Real>> s;
};

/// As expectation_table, but for households that each have their own standard deviation s.
///
/// The range of s is not known beforehand, so the series are in t and in log s, on overlapping
/// panels of log s that are made when they are first needed.
template <real_scalar Real>
class spread_table {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  /// A panel is used only if its series have converged to `tolerance`; for the mean, as a share of
  /// the line.
  spread_table(const pack_transformation<Real>& scale, Wide line, double tolerance)
      : scale_{scale}, line_{std::move(line)}, tolerance_{tolerance} {
    // Sets with different lambdas have much the same s in terms of their own slopes at the line.
    const Pack step = scale.forward(line_ * Wide(1.1)) - scale.forward(line_);
    unit_ = if_less(Pack{}, step, fast_log(step), Pack{});
  }

  /// Adds the terms of the households that it covers, and returns the sum of their sizes. The rows
  /// of the others are appended to `left`.
  Wide add(const spread_rows<Real>& own, std::span<const indicator> indicators,
           std::span<const index_t> wanted, Pack* sums, std::vector<index_t>& left) const {
    tile_array<Pack> place;
    tile_array<panel_key> home;
    for (index_t i = 0; i < own.count; ++i)
      place[i] = (fast_log(own.s[i]) - unit_) * Wide(1 / radius);
    for (index_t i = 0; i < own.count; ++i) {
      home[i] = panel_for(own.t[i], place[i]);
      if (home[i].reach == 0) left.push_back(own.row[i]);
    }
    Wide people = 0;
    for (index_t first = 0; first < own.count; ++first) {
      const panel_key key = home[first];
      if (key.reach == 0) continue;
      const panel& series = panel_at(key, indicators, wanted);
      panel_rows members;
      for (index_t i = first; i < own.count; ++i) {
        if (home[i] != key) continue;
        home[i].reach = 0;
        if (series.lengths.empty()) {
          left.push_back(own.row[i]);
          continue;
        }
        members.x[members.count] = own.t[i] * Wide(1.0 / key.reach);
        members.y[members.count] = place[i] - Wide(key.centre);
        members.weight[members.count++] = broadcast<Pack>(own.size[i]);
        people += own.size[i];
      }
      add_panel(series, members, wanted, sums);
    }
    return people;
  }

 private:
  static constexpr index_t terms = table_terms;
  static constexpr index_t depth = 22;
  static constexpr double radius = 0.3;  // Panel k covers log s from k - 1 to k + 1 times this.

  struct panel_key {
    int reach;  // In t; 0 for no panel.
    int centre;
    bool operator==(const panel_key&) const = default;
  };

  struct panel {
    std::once_flag made;
    std::vector<Pack> coefficients;  // By term in s, then wanted indicator, then term in t.
    std::vector<index_t> lengths;    // By the first two. Empty if the series did not converge.
  };

  struct panel_rows {
    index_t count = 0;
    tile_array<Pack> x;
    tile_array<Pack> y;
    tile_array<Pack> weight;
  };

  /// Most households are near the line, where the series are shorter and surer to converge. The
  /// centre is even if all the lanes fit that, so that a tile needs few panels.
  static panel_key panel_for(const Pack& t, const Pack& place) {
    const auto within = [&](double reach) {
      return within_unit(magnitude<Pack>(t * Wide(1 / reach)));
    };
    const double reach = within(4) ? 4 : within(table_reach) ? table_reach : 0;
    const double middle = static_cast<double>(sum_lanes(place)) / lanes<Pack>;
    for (const double k : {2 * std::rint(middle / 2), std::rint(middle)}) {
      if (abs(k) < 1000 && within_unit(magnitude<Pack>(place - Wide(k))))
        return {static_cast<int>(reach), static_cast<int>(k)};
    }
    return {0, 0};
  }

  static void add_panel(const panel& series, panel_rows& own, std::span<const index_t> wanted,
                        Pack* sums) {
    tile_array<Pack> previous;
    for (index_t i = 0; i < own.count; ++i) previous[i] = own.weight[i] * own.y[i];
    const Pack* coefficient = series.coefficients.data();
    for (std::span<const index_t> lengths = series.lengths; !lengths.empty();
         lengths = lengths.subspan(wanted.size())) {
      const std::array<Pack, terms> moments =
          chebyshev_moments<terms>(own.x.data(), own.weight.data(), own.count,
                                   std::ranges::max(lengths.first(wanted.size())));
      for (std::size_t j = 0; j < wanted.size(); coefficient += lengths[j++])
        sums[wanted[j]] += series_sum(coefficient, moments.data(), lengths[j]);
      for (index_t i = 0; i < own.count; ++i) {
        previous[i] =
            std::exchange(own.weight[i], Pack((own.y[i] + own.y[i]) * own.weight[i] - previous[i]));
      }
    }
  }

  [[nodiscard]] const panel& panel_at(const panel_key& key, std::span<const indicator> indicators,
                                      std::span<const index_t> wanted) const {
    std::unique_lock lock{mutex_};
    panel& own = panels_[{key.reach, key.centre}];
    lock.unlock();
    std::call_once(own.made, [&] {
      const auto spread = [&](const Wide& node) {
        return fast_exp<Pack>(unit_ + (node + Wide(key.centre)) * Wide(radius));
      };
      keep_significant(
          expectation_series<Real>(scale_, line_, spread, depth, indicators, wanted, key.reach),
          indicators, wanted, own);
    });
    return own;
  }

  void keep_significant(const std::vector<Pack>& all, std::span<const indicator> indicators,
                        std::span<const index_t> wanted, panel& own) const {
    std::vector<Pack> kept;
    std::vector<index_t> lengths;
    for (index_t k = 0; k < depth; ++k) {
      for (const index_t i : wanted) {
        const Pack* const series = all.data() + (i * depth + k) * terms;
        const Pack allowed =
            Wide(tolerance_) * (indicators[i].needs_line() ? broadcast<Pack>(1)
                                                           : magnitude<Pack>(scale_.shift + line_));
        for (index_t n = k + 1 < depth ? terms - 2 : 0; n < terms; ++n) {
          if (!within_unit(magnitude<Pack>(series[n] / allowed))) return;
        }
        lengths.push_back(significant_terms<Pack>(series, terms, allowed * Wide(0.1)));
        kept.insert(kept.end(), series, series + lengths.back());
      }
    }
    while (lengths.size() > wanted.size() &&
           std::ranges::max(std::span{lengths}.last(wanted.size())) == 0)
      lengths.resize(lengths.size() - wanted.size());
    own.coefficients = std::move(kept);
    own.lengths = std::move(lengths);
  }

  const pack_transformation<Real>& scale_;
  Wide line_;
  double tolerance_;
  Pack unit_{};  // The log s at the centre of panel 0.
  mutable std::mutex mutex_;
  mutable std::map<std::pair<int, int>, panel> panels_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
