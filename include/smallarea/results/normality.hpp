#pragma once

#include <smallarea/results/test_result.hpp>

namespace smallarea::detail {

inline double power_series(std::initializer_list<double> coefficients, double x) {
  double sum = 0;
  for (auto term = std::rbegin(coefficients); term != std::rend(coefficients); ++term)
    sum = sum * x + *term;
  return sum;
}

inline test_result shapiro_wilk(const std::vector<double>& sorted, double squares) {
  const index_t count = std::ssize(sorted);
  const auto n = static_cast<double>(count);
  std::vector<double> a(count / 2);  // The weights of the upper half, from the top down.
  double norm = 0;
  for (index_t i = 0; i < count / 2; ++i) {
    a[i] = -normal_quantile((static_cast<double>(i) + 0.625) / (n + 0.25));
    norm += 2 * a[i] * a[i];
  }
  const double u = 1 / sqrt(n);
  const std::array<double, 2> corrections{
      power_series({0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056}, u),
      power_series({0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633}, u)};
  const index_t ends = count > 5 ? 2 : 1;
  double inner = norm;
  double left = 1;
  for (index_t i = 0; i < ends; ++i) {
    inner -= 2 * a[i] * a[i];
    a[i] = count == 3 ? sqrt(0.5) : a[i] / sqrt(norm) + corrections[i];
    left -= 2 * a[i] * a[i];
  }
  double sum = 0;
  for (index_t i = 0; i < count / 2; ++i) {
    sum += (i < ends ? a[i] : a[i] * sqrt(left / inner)) * (sorted[count - 1 - i] - sorted[i]);
  }
  const double w = std::min(sum * sum / squares, 1.0);
  if (count == 3) return {w, std::max(0.0, 6 / pi<double>() * asin(sqrt(w)) - 2)};
  const double z =
      count <= 11 ? (-log(0.459 * n - 2.273 - log1p(-w)) -
                     power_series({0.5440, -0.39978, 0.025054, -0.0006714}, n)) /
                        exp(power_series({1.3822, -0.77857, 0.062767, -0.0020322}, n))
                  : (log1p(-w) - power_series({-1.5861, -0.31082, -0.083751, 0.0038915}, log(n))) /
                        exp(power_series({-0.4803, -0.082676, 0.0030302}, log(n)));
  return {w, erfc(z / sqrt(2.0)) / 2};
}

/// P(D_n >= d) by Durbin's matrix, as given by Marsaglia, Tsang and Wang (2003).
inline double kolmogorov_exact(index_t n, double d) {
  const auto k = static_cast<index_t>(static_cast<double>(n) * d) + 1;
  const index_t size = 2 * k - 1;
  const double h = static_cast<double>(k) - static_cast<double>(n) * d;
  const auto entry = [&](index_t i, index_t j) -> double {
    const auto order = static_cast<double>(i - j + 1);
    double value = 1 - (j == 0 ? pow(h, order) : 0) - (i == size - 1 ? pow(h, order) : 0);
    if (j == 0 && i == size - 1) value += pow(std::max(0.0, 2 * h - 1), order);
    return value / std::tgamma(order + 1);
  };
  std::vector<double> state(size);
  state[k - 1] = 1;
  for (index_t step = 1; step <= n; ++step) {
    std::vector<double> next(size);
    for (index_t i = 0; i < size; ++i) {
      for (index_t j = 0; j <= std::min(i + 1, size - 1); ++j) next[i] += entry(i, j) * state[j];
      next[i] *= static_cast<double>(step) / static_cast<double>(n);
    }
    state = std::move(next);
  }
  return std::clamp(1 - state[k - 1], 0.0, 1.0);
}

inline double kolmogorov_asymptotic(index_t n, double d) {
  const double x = static_cast<double>(n) * d * d;
  if (x < 0.02) return 1;
  double sum = 0;
  for (int k = 60; k > 0; --k) sum = exp(-2 * k * k * x) - sum;
  return std::min(2 * sum, 1.0);
}

inline normality check_sorted(const std::vector<double>& sorted) {
  const index_t count = std::ssize(sorted);
  const auto n = static_cast<double>(count);
  double mean = 0;
  for (const double value : sorted) mean += value / n;
  std::array<double, 3> moments{};
  double distance = 0;
  for (index_t i = 0; i < count; ++i) {
    for (int k = 0; k < 3; ++k) moments[k] += pow(sorted[i] - mean, k + 2) / n;
    const double gap = erfc(-sorted[i] / sqrt(2.0)) / 2 - static_cast<double>(i) / n;
    distance = std::max({distance, gap, 1 / n - gap});
  }
  normality result{
      moments[1] / pow(moments[0], 1.5),
      moments[2] / square(moments[0]),
      std::nullopt,
      {distance, (count < 100 ? kolmogorov_exact : kolmogorov_asymptotic)(count, distance)}};
  if (count >= 3 && count <= 5000 && moments[0] > 0)
    result.shapiro_wilk = shapiro_wilk(sorted, n * moments[0]);
  return result;
}

}  // namespace smallarea::detail

namespace smallarea {

template <real_vector Vector>
normality check_normality(const Vector& residuals) {
  const vector<double> values = detail::to_vector<double>(residuals);
  detail::require_at_least("check_normality", "number of residuals", values.size(), 2);
  detail::require_all("check_normality", "residuals", values);
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  return detail::check_sorted(sorted);
}

}  // namespace smallarea
