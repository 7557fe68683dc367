#pragma once

#include <numbers>
#include <smallarea/core/error.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea {

namespace detail {

/// Four times a Polya-Gamma variable of shape 1, by Devroye's alternating series. The proposal is
/// an inverse Gaussian below `cut` and an exponential above it.
class tilted_jacobi {
 public:
  explicit tilted_jacobi(double z) : z_{z}, rate_{square(half_turn) / 8 + z * z / 2} {
    const auto below = [&](double sign) {
      return exp(sign * z) * erfc((1 + sign * z * cut) / sqrt(2 * cut));
    };
    upper_share_ = 1 / (1 + (below(1) + below(-1)) * 2 * rate_ * exp(rate_ * cut) / half_turn);
  }

  double draw(random_stream& random) const {
    for (;;) {
      const double x =
          random.uniform() < upper_share_ ? cut - log(random.uniform()) / rate_ : lower(random);
      // The series, over its first term.
      const double decay = x > cut ? square(half_turn) * x / 2 : 2 / x;
      const double level = random.uniform();
      double sum = 1;
      for (int n = 1;; ++n) {
        sum += (n % 2 == 1 ? -1 : 1) * (2 * n + 1) * exp(-n * (n + 1) * decay);
        if (n % 2 == 1 && level <= sum) return x;
        if (n % 2 == 0 && level > sum) break;
      }
    }
  }

 private:
  static constexpr double cut = 0.64;
  static constexpr double half_turn = std::numbers::pi;

  /// An inverse Gaussian with mean 1 / z, given that it is below the cut.
  double lower(random_stream& random) const {
    static const double tail = erfc(1 / sqrt(2 * cut)) / 2;
    while (z_ * cut < 1) {
      const double x = 1 / square(normal_quantile(tail * random.uniform()));
      if (random.uniform() < exp(-z_ * z_ * x / 2)) return x;
    }
    for (;;) {
      const double half = square(random.normal()) / (2 * z_);
      const double root = 1 + half + sqrt(half * (2 + half));
      const double x = (random.uniform() * (1 + root) < root ? 1 / root : root) / z_;
      if (x <= cut) return x;
    }
  }

  double z_;
  double rate_;
  double upper_share_;
};

/// The first terms of the variable's series of gammas, and one more gamma with the mean and the
/// variance of all the rest.
inline double polya_gamma_series(double shape, double tilt, random_stream& random) {
  const double half = tilt / 2;
  const double ratio = half < 1e-3 ? 1 - half * half / 3 : std::tanh(half) / half;
  double mean = ratio / 4;
  double variance = half < 1e-3 ? (1 - 0.8 * half * half) / 24
                                : (ratio - 1 + square(half * ratio)) / (16 * half * half);
  double sum = 0;
  for (int k = 0; k < 6 + std::min(tilt / 2, 200.0); ++k) {
    const double factor = 1 / (2 * square(std::numbers::pi * (k + 0.5)) + tilt * half);
    sum += factor * random.gamma(shape);
    mean -= factor;
    variance -= factor * factor;
  }
  return sum + random.gamma(shape * mean * mean / variance) * variance / mean;
}

}  // namespace detail

/// A draw from the Polya-Gamma law (Polson, Scott and Windle, 2013). Given one for a binomial
/// count, with its trials as the shape and its log odds as the tilt, the count's likelihood is
/// normal in the log odds; so a logistic model can be a gibbs_model.
///
/// The draw is exact for a whole shape up to 4 and a tilt up to 30 either way. Otherwise its mean
/// and variance are exact, and its skewness is right to about five digits.
inline double polya_gamma(double shape, double tilt, random_stream& random) {
  detail::require("polya_gamma", "shape", 0, shape, number_rule::positive);
  detail::require("polya_gamma", "tilt", 0, tilt, number_rule::finite);
  tilt = std::abs(tilt);
  if (shape > 4 || shape != std::floor(shape) || tilt > 30)
    return detail::polya_gamma_series(shape, tilt, random);
  const detail::tilted_jacobi law{tilt / 2};
  double sum = 0;
  for (int i = 0; i < shape; ++i) sum += law.draw(random);
  return sum / 4;
}

}  // namespace smallarea
