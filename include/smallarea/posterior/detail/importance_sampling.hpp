#pragma once

#include <smallarea/posterior/predictive_accuracy.hpp>

namespace smallarea::detail {

struct pareto_fit {
  double shape;
  double scale;
};

/// Zhang and Stephens' (2009) fit of a generalised Pareto law to ascending excesses.
inline pareto_fit fit_pareto(const std::vector<double>& x) {
  const auto n = static_cast<double>(x.size());
  const auto mean_log = [&](double theta) {
    double sum = 0;
    for (std::size_t first = 0; first < x.size(); first += 6) {  // One logarithm serves six terms.
      double product = 1;
      for (std::size_t i = first; i < std::min(first + 6, x.size()); ++i)
        product *= 1 - theta * x[i];
      sum += log(product);
    }
    return sum / n;
  };
  const int points = 30 + static_cast<int>(sqrt(n));
  const double quartile = x[(x.size() + 2) / 4 - 1];
  std::vector<double> thetas(points);
  std::vector<double> heights(points);
  for (int j = 0; j < points; ++j) {
    thetas[j] = 1 / x.back() + (1 - sqrt(points / (j + 0.5))) / (3 * quartile);
    const double k = mean_log(thetas[j]);
    heights[j] = n * (log(-thetas[j] / k) - k - 1);
  }
  const double top = std::ranges::max(heights);
  for (double& height : heights) height = exp(height - top);
  const double theta = std::inner_product(heights.begin(), heights.end(), thetas.begin(), 0.0) /
                       std::accumulate(heights.begin(), heights.end(), 0.0);
  const double k = mean_log(theta);
  return {(n * k + 5) / (n + 10),
          -k / theta};  // The shape is drawn towards 1/2, as by ten more points.
}

/// The order of the draws plays no part, so they are rearranged freely.
template <std::same_as<double> Real>
pointwise_accuracy assess_point(vector<Real> logs) {
  const index_t count = logs.size();
  const auto draws = static_cast<double>(count);
  const auto tail = static_cast<index_t>(std::ceil(std::min(draws / 5, 3 * sqrt(draws))));
  std::nth_element(logs.data(), logs.data() + tail, logs.data() + count);
  std::sort(logs.data(), logs.data() + tail);
  const double lowest = logs[0];
  const double highest = logs.maxCoeff();
  vector<Real> weights = (lowest - logs.array()).exp();
  pointwise_accuracy result{highest + log((logs.array() - highest).exp().mean()),
                            (logs.array() - logs.mean()).square().sum() / (draws - 1),
                            lowest - log(weights.mean()),
                            0,
                            0,
                            0};
  double matched = draws;  // The sum of weight * density, in units of the lowest density.
  if (tail >= 5 && logs[tail - 1] > lowest) {
    std::vector<double> excesses(tail);
    for (index_t i = 0; i < tail; ++i) excesses[i] = weights[tail - 1 - i] - weights[tail];
    const pareto_fit law = fit_pareto(excesses);
    result.pareto_k = is_finite(law.shape) ? law.shape : infinity<double>();
    for (index_t i = 0; i < tail && is_finite(law.shape); ++i) {
      const double beyond = (static_cast<double>(i) + 0.5) / static_cast<double>(tail);
      const double smooth =
          std::min(1.0, weights[tail] + law.scale * expm1(-law.shape * log(beyond)) / law.shape);
      matched += smooth / weights[i] - 1;
      weights[i] = smooth;
    }
  }
  result.elpd_loo = lowest + log(matched / weights.sum());
  result.loo_draws = square(weights.sum()) / weights.squaredNorm();
  return result;
}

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

/// `log_densities` gives one observation's log density in each draw, so that no matrix is stored.
/// An observation may stand for several `copies`.
template <std::invocable<index_t> Function>
predictive_accuracy assess_points(index_t observations, const Function& log_densities,
                                  const executor& workers, const std::vector<double>& copies = {}) {
  constexpr index_t batch = 64;
  std::vector<pointwise_accuracy> points(observations);
  workers.for_each((observations + batch - 1) / batch, [&](index_t part) {
    for (index_t i = part * batch; i < std::min(observations, (part + 1) * batch); ++i)
      points[i] = assess_point<double>(log_densities(i));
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
