#pragma once

#include <mutex>
#include <smallarea/core/detail/chebyshev.hpp>
#include <smallarea/indicators/detail/tile.hpp>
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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
