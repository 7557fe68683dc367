#pragma once

#include <smallarea/posterior/detail/smoothed_weights.hpp>

namespace smallarea::detail {

inline summed_measure sum_points(const std::vector<pointwise_accuracy>& points,
                                 double (*term)(const pointwise_accuracy&),
                                 std::vector<double> copies = {}) {
  copies.resize(points.size(), 1);
  const double n = std::accumulate(copies.begin(), copies.end(), 0.0);
  double sum = 0;
  double squares = 0;
  for (std::size_t i = 0; i < points.size(); ++i) sum += copies[i] * term(points[i]);
  for (std::size_t i = 0; i < points.size(); ++i)
    squares += copies[i] * square(term(points[i]) - sum / n);
  return {sum, sqrt(n * squares / (n - 1))};
}

inline constexpr index_t points_in_run = 32;

/// One thread takes each batch of so many consecutive observations, in order.
inline index_t points_in_batch(index_t observations) {
  return points_in_run * (2 + observations / 8192);
}

/// `log_densities` gives one observation's log density in each draw, so that no matrix is stored.
/// An observation may stand for several `copies`.
template <std::invocable<index_t> Function>
predictive_accuracy assess_points(index_t observations, const Function& log_densities,
                                  const executor& workers, const std::vector<double>& copies = {}) {
  const index_t batch = points_in_batch(observations);
  std::vector<pointwise_accuracy> points(observations);
  workers.for_each((observations + batch - 1) / batch, [&](index_t part) {
    assess_range(log_densities, part * batch, std::min(observations, (part + 1) * batch), points);
  });
  using point = pointwise_accuracy;
  const auto sum = [&](double (*term)(const point&)) { return sum_points(points, term, copies); };
  return {points,
          sum([](const point& p) { return p.lpd - p.p_waic; }),
          sum([](const point& p) { return p.p_waic; }),
          sum([](const point& p) { return p.elpd_loo; }),
          sum([](const point& p) { return p.lpd - p.elpd_loo; }),
          sum([](const point& p) { return p.log_cpo; })};
}

}  // namespace smallarea::detail
