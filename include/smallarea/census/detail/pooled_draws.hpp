#pragma once

#include <map>
#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/census/detail/welfare_model.hpp>

// Draws of rows that each stand for several households.
//
// One draw can stand for n households. With t its term and m the expectation, sqrt(n) t +
// (n - sqrt(n)) m has the mean and the variance of their sum. But it is more skewed, and is never
// 0.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The most households that one draw may stand for, among so many whose rate in each set is given.
inline double most_copies(double households, const vector<double>& rates) {
  // An interval's ends move by about half of the skewness, in standard deviations.
  constexpr double skewness_allowed = 0.1;
  // That of finding no household with the outcome, or none without.
  constexpr double chance_allowed = 0.005;
  const Eigen::ArrayXd few = households * rates.array().min(1 - rates.array());
  if (few.minCoeff() < 20 && (-few).exp().mean() > chance_allowed) return 1;
  const double variance =
      few.mean() + square(households) * (rates.array() - rates.mean()).square().mean();
  return square(1 + skewness_allowed * variance * sqrt(variance) / few.mean());
}

/// The same for all of a tile's rates. `expected` are the sums of its terms over `people`.
template <real_scalar Real>
double most_copies(const welfare_model<Real>& model, const census_tile<Real>& tile,
                   std::span<const indicator> indicators, std::span<const pack<Real>> expected,
                   double people) {
  constexpr double most_draws = 65'536;
  constexpr index_t width = lanes<pack<Real>>;
  const auto households = static_cast<double>(
      std::reduce(tile.copies.begin(), tile.copies.begin() + tile.count, wide<Real>(0)));
  const index_t count = std::ssize(indicators);
  // Each indicator of a yes-or-no outcome is a rate. A line's rate is the largest of its
  // indicators.
  std::map<index_t, vector<double>> rates;
  for (index_t i = 0; i < count; ++i) {
    if (model.needs_line() && !indicators[i].needs_line()) continue;
    vector<double>& own = rates[model.needs_line() ? indicators[i].line() : i];
    if (own.size() == 0) own.setZero(model.sets());
    for (index_t set = 0; set < own.size(); ++set)
      own[set] = std::max(
          own[set],
          static_cast<double>(lane(expected[set / width * count + i], set % width)) / people);
  }
  double most = households;
  for (const auto& [which, own] : rates) most = std::min(most, most_copies(households, own));
  return std::max(most, households / most_draws);
}

/// Shares each row's people among its number of draws.
template <real_scalar Real>
void add_draws(const welfare_model<Real>& model, const census_tile<Real>& tile,
               const tile_array<index_t>& draws, std::span<const indicator> indicators,
               pack<Real>* sums) {
  census_tile<Real> own;
  own.reshape(0, tile.columns, std::ssize(tile.lines), tile.has_error_scale);
  own.cell = tile.cell;
  for (index_t row = 0; row < tile.count; ++row) {
    for (index_t k = 0; k < draws[row]; ++k) {
      const index_t i = own.count++;
      own.copy_row(tile, row, i);
      own.size[i] /= wide<Real>(draws[row]);
      if (k > 0)
        own.unit[i] = error_source<Real>::unit_code(tile.unit[row] + static_cast<std::uint64_t>(k));
      if (own.count < tile_rows && (row + 1 < tile.count || k + 1 < draws[row])) continue;
      model.realise(own, indicators, sums);
      own.count = 0;
    }
  }
}

/// Adds the terms of a tile's drawn welfare to sums[group * indicators.size() + indicator]. A
/// pooled row is drawn once, or as often as it takes to give the sums their right shape.
template <real_scalar Real>
void add_drawn(const welfare_model<Real>& model, census_tile<Real>& tile,
               std::span<const indicator> indicators, pack<Real>* sums) {
  using Wide = wide<Real>;
  if (model.sets() == 0) return;
  if (!tile.pooled) return model.realise(tile, indicators, sums);
  const std::vector<Wide> people(tile.size.begin(), tile.size.begin() + tile.count);
  std::vector<pack<Real>> expected;
  tile_array<index_t> draws;
  draws.fill(1);
  // Leaves in the tile the people who are not drawn, and returns their number.
  const auto expect = [&] {
    double left = 0;
    for (index_t row = 0; row < tile.count; ++row) {
      tile.size[row] =
          people[row] * (1 - sqrt(std::min<Wide>(Wide(draws[row]) / tile.copies[row], 1)));
      left += static_cast<double>(tile.size[row]);
    }
    expected.assign(model.groups() * indicators.size(), pack<Real>{});
    model.expect_drawn(tile, indicators, expected.data());
    return left;
  };
  if (const double left = expect(); left > 0) {
    const double most = most_copies<Real>(model, tile, indicators, expected, left);
    for (index_t row = 0; row < tile.count; ++row)
      draws[row] = static_cast<index_t>(std::ceil(static_cast<double>(tile.copies[row]) / most));
    if (std::ranges::max(draws) > 1) expect();
  }
  for (std::size_t i = 0; i < expected.size(); ++i) sums[i] += expected[i];
  for (index_t row = 0; row < tile.count; ++row) tile.size[row] = people[row] - tile.size[row];
  add_draws(model, tile, draws, indicators, sums);
  std::ranges::copy(people, tile.size.begin());
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
