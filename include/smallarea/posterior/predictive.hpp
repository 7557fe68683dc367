#pragma once

#include <smallarea/core/detail/lane_sort.hpp>
#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// How well a posterior predicts one observation that is left out.
struct pointwise_accuracy {
  double lpd;      ///< The log of its mean density, with the observation left in.
  double p_waic;   ///< The variance of its log density.
  double log_cpo;  ///< The log of its conditional predictive ordinate, a harmonic mean.
  double elpd_loo;
  double pareto_k;   ///< Above 0.7, elpd_loo is not reliable.
  double loo_draws;  ///< The effective number of draws behind it.
};

/// A sum over observations, and its standard error.
struct summed_measure {
  double value;
  double se;
};

/// WAIC, PSIS-LOO (Vehtari, Gelman and Gabry, 2017) and LPML, all as log predictive densities:
/// higher is better. The information criteria are -2 times them.
struct predictive_accuracy {
  std::vector<pointwise_accuracy> pointwise;
  summed_measure elpd_waic;
  summed_measure p_waic;
  summed_measure elpd_loo;
  summed_measure p_loo;
  summed_measure lpml;

  [[nodiscard]] index_t unreliable() const {
    return std::ranges::count_if(
        pointwise, [](const pointwise_accuracy& point) { return point.pareto_k > 0.7; });
  }
};

}  // namespace smallarea

// Pareto-smoothed importance sampling, for an observation in each lane.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// NaN for a value that is not finite.
template <doubles Pack>
Pack log_or_nan(const Pack& x) {
  return fast_log(x) + x * 0.0;
}

template <doubles Pack>
struct pareto_fit {
  Pack shape;
  Pack scale;
};

/// Zhang and Stephens' (2009) fit of a generalised Pareto law to ascending excesses.
template <doubles Pack>
pareto_fit<Pack> fit_pareto(const std::vector<Pack>& x) {
  const auto n = static_cast<double>(x.size());
  const auto mean_log = [&](const Pack& theta) -> Pack {
    Pack sum{};
    for (std::size_t first = 0; first < x.size(); first += 6) {  // One logarithm serves six terms.
      Pack product = broadcast<Pack>(1);
      for (std::size_t i = first; i < std::min(first + 6, x.size()); ++i)
        product *= 1.0 - theta * x[i];
      sum += log_or_nan(product);
    }
    return sum / n;
  };
  const int points = 30 + static_cast<int>(sqrt(n));
  const Pack quartile = x[(x.size() + 2) / 4 - 1];
  std::vector<Pack> thetas(points);
  std::vector<Pack> heights(points);
  Pack top = broadcast<Pack>(-infinity<double>());
  for (int j = 0; j < points; ++j) {
    thetas[j] = 1.0 / x.back() + (1 - sqrt(points / (j + 0.5))) / (3.0 * quartile);
    const Pack k = mean_log(thetas[j]);
    heights[j] = n * (log_or_nan<Pack>(-thetas[j] / k) - k - 1.0);
    top = larger(heights[j], top);
  }
  Pack mass{};
  Pack theta{};
  for (int j = 0; j < points; ++j) {
    const Pack height = fast_exp<Pack>(heights[j] - top);
    mass += height;
    theta += height * thetas[j];
  }
  theta /= mass;
  const Pack k = mean_log(theta);
  // The shape is drawn towards 1/2, as by ten more points.
  return {(n * k + 5.0) / (n + 10), -k / theta};
}

/// Takes each draw's log densities, and leaves them in any order.
template <doubles Pack>
std::array<pointwise_accuracy, lanes<Pack>> assess_lanes(std::vector<Pack>& logs) {
  const index_t count = std::ssize(logs);
  const auto draws = static_cast<double>(count);
  const auto tail = static_cast<index_t>(std::ceil(std::min(draws / 5, 3 * sqrt(draws))));
  lane_sorter<Pack, 1>::sort({logs.data()}, count);
  const Pack lowest = logs.front();
  const Pack highest = logs.back();
  Pack mean{};
  Pack density{};
  Pack body{};  // The weights outside the tail, and their squares.
  Pack squares{};
  for (index_t i = 0; i < count; ++i) {
    mean += logs[i];
    density += fast_exp<Pack>(logs[i] - highest);
    const Pack weight = i < tail ? Pack{} : fast_exp<Pack>(lowest - logs[i]);
    body += weight;
    squares += weight * weight;
  }
  mean /= draws;
  Pack variance{};
  for (const Pack& value : logs) variance += (value - mean) * (value - mean);

  std::vector<Pack> weights(tail + 1);
  for (index_t i = 0; i <= tail; ++i) weights[i] = fast_exp<Pack>(lowest - logs[i]);
  std::vector<Pack> excesses(tail);
  for (index_t i = 0; i < tail; ++i) excesses[i] = weights[tail - 1 - i] - weights[tail];
  const pareto_fit<Pack> law = tail >= 5 ? fit_pareto(excesses) : pareto_fit<Pack>{};
  const Pack shape = make_pack<Pack>([&](index_t k) {
    return tail < 5 || !(lane(logs[tail - 1], k) > lane(lowest, k)) ? 0
           : is_finite(lane(law.shape, k))                          ? lane(law.shape, k)
                                                                    : infinity<double>();
  });
  const Pack smooths = make_pack<Pack>(
      [&](index_t k) { return lane(shape, k) != 0 && is_finite(lane(shape, k)) ? 1 : 0; });
  Pack plain = body;
  Pack total = body;
  Pack matched = broadcast<Pack>(draws);  // The sum of weight * density, over the lowest density.
  for (index_t i = 0; i < tail; ++i) {
    const double beyond = (static_cast<double>(i) + 0.5) / static_cast<double>(tail);
    const Pack excess = law.scale * (fast_exp<Pack>(-shape * fast_log(beyond)) - 1.0) / shape;
    const Pack weight =
        if_less(Pack{}, smooths, at_most<Pack>(weights[tail] + excess, 1), weights[i]);
    matched += if_less(Pack{}, smooths, weight / weights[i] - 1.0, Pack{});
    plain += weights[i];
    total += weight;
    squares += weight * weight;
  }
  std::array<pointwise_accuracy, lanes<Pack>> points{};
  for (index_t k = 0; k < lanes<Pack>; ++k) {
    points[k].lpd = lane(highest, k) + log(lane(density, k) / draws);
    points[k].p_waic = lane(variance, k) / (draws - 1);
    points[k].log_cpo = lane(lowest, k) - log(lane(plain, k) / draws);
    points[k].elpd_loo = lane(lowest, k) + log(lane(matched, k) / lane(total, k));
    points[k].pareto_k = lane(shape, k);
    points[k].loo_draws = square(lane(total, k)) / lane(squares, k);
  }
  return points;
}

/// Fills in points[first] up to points[last]. log_densities(i) is called once for each, in order.
template <std::invocable<index_t> Function>
void assess_range(const Function& log_densities, index_t first, index_t last,
                  std::vector<pointwise_accuracy>& points) {
  using Pack = double_pack;
  std::array<vector<double>, lanes<Pack>> own;
  std::vector<Pack> logs;
  for (; first < last; first += lanes<Pack>) {
    const index_t count = std::min(lanes<Pack>, last - first);
    for (index_t k = 0; k < lanes<Pack>; ++k)
      own[k] = k < count ? vector<double>(log_densities(first + k)) : own[0];
    logs.resize(own[0].size());
    auto* const out = reinterpret_cast<double*>(logs.data());
    for (index_t k = 0; k < lanes<Pack>; ++k) {
      for (index_t i = 0; i < own[k].size(); ++i) out[i * lanes<Pack> + k] = own[k][i];
    }
    std::copy_n(assess_lanes(logs).begin(), count, points.begin() + first);
  }
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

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

namespace smallarea {

/// From log-likelihoods with a row for each draw and a column for each observation.
template <real_matrix Matrix>
predictive_accuracy assess_predictions(const Matrix& log_likelihood, const executor& workers = {}) {
  const matrix<double> logs = detail::to_matrix<double>(log_likelihood);
  detail::require_at_least("assess_predictions", "number of draws", logs.rows(), 2);
  detail::require_finite("assess_predictions", "log_likelihood", logs);
  return detail::assess_points(
      logs.cols(), [&](index_t i) -> vector<double> { return logs.col(i); }, workers);
}

/// Checks of a Bayesian fit against its own data.
struct posterior_checks {
  /// The posterior predictive p-value of the chi-squared discrepancy. Near 0 or 1 is a poor fit.
  double p_value;
  /// Laud and Ibrahim's (1995) expected squared distance between new and observed data, per
  /// observation, on the model's scale.
  double divergence;
  predictive_accuracy accuracy;
};

}  // namespace smallarea
