#pragma once

#include <cmath>
#include <support/catch.hpp>

/// The mean of independent Monte Carlo values, and its standard error.
struct moments {
  double count = 0;
  double mean = 0;
  double squares = 0;

  void add(double value) {
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }

  [[nodiscard]] double variance() const { return squares / (count - 1); }
  [[nodiscard]] double error() const { return std::sqrt(variance() / count); }

  /// Matches what is within 4.5 standard errors of the mean.
  [[nodiscard]] auto band() const { return WithinAbs(mean, 4.5 * error()); }
};
