#pragma once

#include <algorithm>
#include <numeric>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/matrix.hpp>
#include <vector>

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
