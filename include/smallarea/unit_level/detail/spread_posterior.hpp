#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/matrix.hpp>

// The posterior of a few standard deviations, on the log scale. Every step here is a continuous
// function of the data, with no random numbers and no rule for stopping, so that neither a seed nor
// rounding moves an estimate.
namespace smallarea::detail {

using spread_density = std::function<double(const vector<double>& log_spreads)>;

/// The log prior of a component's log standard deviation.
using spread_prior = std::function<double(double log_spread)>;

/// A half-t on 4 degrees of freedom. It is weak, and gives way if the data ask for far more. Its
/// density is multiplied by the standard deviation to a `power`, which makes values near 0 less
/// likely (Chung and others, 2013).
inline spread_prior half_t_prior(double scale, double power = 0) {
  return [=](double t) {
    return (1 + power) * t - (5 + power) / 2 * log1p(square(exp(t) / scale) / 4);
  };
}

/// Climbs towards a density's mode, one coordinate at a time. Each step fits a parabola to points
/// about a standard error apart, which also measures that error.
struct spread_search {
  spread_search(index_t count, double start)
      : centre{vector<double>::Constant(count, log(start))},
        error{vector<double>::Constant(count, 0.5)} {}

  /// `closeness` brings the points nearer than that, which finds the mode more exactly.
  void climb(const spread_density& density, int sweeps, double closeness = 1) {
    constexpr double least = -14;
    constexpr double widest = 1.2;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (index_t j = 0; j < centre.size(); ++j) {
        checkpoint();
        const double step = closeness * error[j];
        const auto at = [&](double move) {
          return density(centre + move * vector<double>::Unit(centre.size(), j));
        };
        const std::array values{at(-step), at(0), at(step)};
        const double slope = (values[2] - values[0]) / (2 * step);
        const double bend = (2 * values[1] - values[0] - values[2]) / square(step);
        if (!is_finite(bend)) {
          centre[j] += values[2] > values[0] ? step : -step;
          continue;
        }
        const double move = slope / std::max({bend, abs(slope), 1e-12});
        centre[j] = std::max(centre[j] + move, least);
        error[j] = std::min(1 / sqrt(std::max({bend, abs(slope), 1e-12})), widest);
      }
    }
  }

  vector<double> centre;
  vector<double> error;
};

/// A distribution on some points, which are the columns.
struct spread_points {
  matrix<double> points;
  vector<double> weights;
};

/// The `i`-th of `count` points that fill the unit cube evenly (Hammersley's), in coordinate `j`.
inline double even_point(index_t i, index_t count, index_t j) {
  if (j == 0) return (static_cast<double>(i) + 0.5) / static_cast<double>(count);
  constexpr std::array<index_t, 12> primes{2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37};
  const index_t base = primes.at(j - 1);
  double value = 0;
  double place = 1;
  for (index_t left = count - 1; left > 0; left /= base, i /= base)
    value += (place /= static_cast<double>(base)) * static_cast<double>(i % base);
  return value + place / 2;
}

/// Importance sampling at even points, from logistic distributions that are fitted first to the
/// search's result, and then to a round of such points.
inline spread_points integrate_spreads(const spread_density& density, const spread_search& found,
                                       const executor& workers) {
  constexpr double scale_per_error = 0.65;
  const index_t size = found.centre.size();
  if (size > 13) reject("the model has ", size, " kinds of effect; give {effects} fewer columns");
  const index_t most = index_t{16} << std::min<index_t>(size, 5);
  vector<double> centre = found.centre;
  vector<double> error = found.error;
  spread_points result;
  for (const index_t count : {most / 2, most}) {
    result = {matrix<double>(size, count), vector<double>::Zero(count)};
    workers.for_each(count, [&](index_t i) {
      for (index_t j = 0; j < size; ++j) {
        const double share = even_point(i, count, j);
        result.points(j, i) = centre[j] + scale_per_error * error[j] * log(share / (1 - share));
        result.weights[i] -= log(share * (1 - share));
      }
      result.weights[i] += density(result.points.col(i));
    });
    result.weights = (result.weights.array() - result.weights.maxCoeff()).exp();
    if (!result.weights.allFinite()) throw fit_error{"the fit of the areas' effects broke down"};
    result.weights /= result.weights.sum();
    centre = result.points * result.weights;
    error =
        ((result.points.colwise() - centre).cwiseAbs2() * result.weights + error.cwiseAbs2() / 10)
            .cwiseSqrt();
  }
  return result;
}

}  // namespace smallarea::detail
