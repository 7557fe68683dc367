#pragma once

#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/core/detail/variance_search.hpp>
#include <smallarea/mcmc/convergence.hpp>
#include <smallarea/mcmc/draws.hpp>

namespace smallarea::detail {

struct zero_spectrum {
  double density;
  index_t order;
};

/// The spectral density at frequency zero, from the Yule-Walker autoregression with the best AIC.
inline zero_spectrum spectrum_at_zero(std::span<const double> chain) {
  const index_t length = std::ssize(chain);
  const auto n = static_cast<double>(length);
  const chain_set centred = chain_set{{chain.begin(), chain.end()}, length}.centred();
  std::vector<double> covariances{centred.autocovariance(0)};
  std::vector<double> weights;
  double variance = covariances[0];
  zero_spectrum best{variance * n / (n - 1), 0};
  double lowest = n * log(variance);
  for (index_t k = 1;
       k <= std::min(length - 2, static_cast<index_t>(10 * std::log10(n))) && variance > 0; ++k) {
    double partial = covariances.emplace_back(centred.autocovariance(k));
    for (index_t j = 0; j + 1 < k; ++j) partial -= weights[j] * covariances[k - 1 - j];
    partial /= variance;
    const std::vector<double> before = weights;
    for (index_t j = 0; j + 1 < k; ++j) weights[j] -= partial * before[k - 2 - j];
    weights.push_back(partial);
    variance *= 1 - partial * partial;
    const double aic = n * log(variance) + 2 * static_cast<double>(k);
    if (!(aic < lowest)) continue;
    lowest = aic;
    best = {variance * n / static_cast<double>(length - k - 1) /
                square(1 - std::accumulate(weights.begin(), weights.end(), 0.0)),
            k};
  }
  return best;
}

}  // namespace smallarea::detail

// The older diagnostics, in the forms that R's coda gives them. They are NaN where undefined.
namespace smallarea {

struct scale_reduction {
  double estimate;
  double upper;  ///< Its 97.5% confidence limit.
};

/// Gelman and Rubin's (1992) potential scale reduction factor, from a column for each chain.
template <real_matrix Chains>
scale_reduction psrf(const Chains& chains) {
  const detail::chain_set set = detail::chain_set::of(chains);
  if (!set.usable() || set.count() < 2)
    return {detail::not_a_number<double>(), detail::not_a_number<double>()};
  const auto n = static_cast<double>(set.length);
  const auto m = static_cast<double>(set.count());
  const std::vector<double> variances = set.each(detail::variance_of);
  std::vector<double> gaps = set.each(detail::mean_of);
  const double between = (1 + 1 / m) * detail::variance_of(gaps);
  const double centre = detail::mean_of(gaps);
  for (double& gap : gaps) gap = detail::square(gap - centre);
  const double within = detail::mean_of(variances);
  const double within_error = detail::variance_of(variances) / m;
  const double kept = (n - 1) / n;
  const double error = kept * kept * within_error + 2 * between * between / (m - 1) +
                       2 * kept * (1 + 1 / m) * detail::covariance_of(variances, gaps) / m;
  const double correction = 1 + 2 / (2 * detail::square(kept * within + between) / error + 1);
  const double freedom = std::min(2 * within * within / within_error, 1e8);
  const auto excess = [&](const double& x) {
    return detail::beta_cdf<double>((m - 1) / 2, freedom / 2, x) - 0.975;
  };
  const double share =
      freedom > 0 ? detail::find_root<double>(excess, 0, 1, -0.975, 0.025, 1e-13, 200).value : 1;
  const double f_quantile = freedom / (m - 1) * share / (1 - share);
  return {std::sqrt(correction * (kept + between / within)),
          std::sqrt(correction * (kept + f_quantile * between / within))};
}

/// Brooks and Gelman's (1998) multivariate factor, over the first `variables` columns.
template <real_scalar Real>
double mpsrf(const draws<Real>& sample, index_t variables) {
  const index_t n = sample.iterations();
  const index_t m = sample.chains;
  if (m < 2 || n < 2) return detail::not_a_number<double>();
  matrix<double> centred = sample.values.leftCols(variables).template cast<double>();
  matrix<double> means(m, variables);
  for (index_t c = 0; c < m; ++c) {
    means.row(c) = centred.middleRows(c * n, n).colwise().mean();
    centred.middleRows(c * n, n).rowwise() -= means.row(c);
  }
  means.rowwise() -= means.colwise().mean().eval();
  const detail::cholesky<double> within{detail::cross_product(centred) /
                                        static_cast<double>(m * (n - 1))};
  if (!within.positive()) return detail::not_a_number<double>();
  const matrix<double> spread =
      detail::cross_product<double>((means * within.inverse_upper()).transpose()) /
      static_cast<double>(m - 1);
  // Repeated squaring leaves the projection on the leading eigenvectors.
  matrix<double> leading = spread / spread.trace();
  for (int round = 0; round < 50; ++round) {
    leading = detail::cross_product(leading);
    leading /= leading.trace();
  }
  return std::sqrt(1 - 1 / static_cast<double>(n) +
                   (1 + 1 / static_cast<double>(m)) * leading.cwiseProduct(spread).sum());
}

/// The effective number of draws from each chain's spectral density, summed over the chains.
template <real_matrix Chains>
double ess_spectral(const Chains& chains) {
  return detail::diagnose(chains, [](const detail::chain_set& set) {
    const std::vector<double> sizes = set.each([](std::span<const double> chain) {
      return static_cast<double>(chain.size()) * detail::variance_of(chain) /
             detail::spectrum_at_zero(chain).density;
    });
    return std::accumulate(sizes.begin(), sizes.end(), 0.0);
  });
}

/// Geweke's (1992) z score for each chain: its first tenth against its last half.
template <real_matrix Chains>
std::vector<double> geweke(const Chains& chains) {
  return detail::chain_set::of(chains).each([](std::span<const double> chain) {
    const std::span<const double> early = chain.first((chain.size() + 8) / 10 + 1);
    const std::span<const double> late = chain.last(chain.size() / 2 + 1);
    const auto error = [](std::span<const double> part) {
      return detail::spectrum_at_zero(part).density / static_cast<double>(part.size());
    };
    return (detail::mean_of(early) - detail::mean_of(late)) / std::sqrt(error(early) + error(late));
  });
}

}  // namespace smallarea
