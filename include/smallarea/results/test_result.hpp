#pragma once

#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

struct test_result {
  double statistic;
  double p_value;
};

/// How normal some standardised residuals look.
struct normality {
  double skewness;
  double kurtosis;  ///< 3 for a normal law.
  /// By Royston's (1995) approximation, which holds for 3 to 5,000 values.
  std::optional<test_result> shapiro_wilk;
  /// Against N(0, 1), two-sided. The p-value is exact for fewer than 100 values.
  test_result kolmogorov_smirnov;
};

}  // namespace smallarea
