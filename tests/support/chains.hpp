#pragma once

#include <map>
#include <smallarea/mcmc.hpp>
#include <support/catch.hpp>

/// Matches what is within 4.5 Monte Carlo standard errors of the mean of some draws, which have a
/// column for each chain. `other_error` is that of the value they are compared with.
inline auto near_mean_of(const Eigen::MatrixXd& chains, double other_error = 0) {
  return WithinAbs(chains.mean(), 4.5 * std::hypot(smallarea::mcse_mean(chains), other_error));
}

inline void check_posterior(const Eigen::MatrixXd& chains, double mean, double sd,
                            double mean_error = 0, double sd_error = 0) {
  CHECK_THAT(mean, near_mean_of(chains, mean_error));
  CHECK_THAT(sd * sd,
             near_mean_of((chains.array() - chains.mean()).square().matrix(), 2 * sd * sd_error));
}

/// Simulation-based calibration (Talts and others, 2018): when the truth is drawn from the prior,
/// its rank among the posterior draws is uniform. SMALLAREA_FULL_CALIBRATION makes it 20 times
/// longer.
class calibration {
 public:
  static int rounds(int quick) {
    return std::getenv("SMALLAREA_FULL_CALIBRATION") != nullptr ? 20 * quick : quick;
  }

  /// The draws must be nearly independent, and one fewer than a multiple of the bins.
  void add(const std::string& name, double truth, const Eigen::VectorXd& draws) {
    ++counts_[name][(draws.array() < truth).count() * bins / (draws.size() + 1)];
  }

  void check() const {
    for (const auto& [name, counts] : counts_) {
      const double expected = std::accumulate(counts.begin(), counts.end(), 0.0) / bins;
      double statistic = 0;
      for (const double count : counts)
        statistic += (count - expected) * (count - expected) / expected;
      INFO(name);
      CHECK(statistic < 29.9);  // Chi-squared on 7 degrees of freedom passes this once in 10,000.
    }
  }

 private:
  static constexpr int bins = 8;
  std::map<std::string, std::array<double, bins>> counts_;
};
