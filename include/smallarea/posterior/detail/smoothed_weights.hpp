#pragma once

#include <smallarea/core/detail/lane_sort.hpp>
#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/posterior/predictive_accuracy.hpp>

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
