#pragma once

#include <boost/math/special_functions/beta.hpp>
#include <smallarea/core/detail/cholesky.hpp>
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
