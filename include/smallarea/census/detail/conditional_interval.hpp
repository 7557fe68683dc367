#pragma once

#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/results/estimates.hpp>
#include <span>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Sets an FGT estimate's interval given its own area's sample.
///
/// A bootstrap MSE is an average over the area's possible effects, but the error is larger when the
/// effect makes the area poor. An effect moves the indicator much as it moves a normal probability,
/// so the MSE is split into a variance on the probit scale, and the noise of the census's
/// `households`, which is about that of a binomial share. The two are then taken at this estimate,
/// and not at the `refits`, the estimates of the replicates.
template <real_scalar Real, real_scalar Wide>
void set_conditional_interval(estimate<Real>& row, double alpha, std::span<const Wide> refits,
                              double households) {
  const auto value = static_cast<double>(row.value);
  const double mse = square(static_cast<double>(row.se.value_or(0)));
  if (!(value > 0 && value < 1 && mse > 0)) return;
  const auto probit = [](double share) {
    return normal_quantile(std::clamp(share, 1e-12, 1 - 1e-12));
  };
  double slopes = 0;
  double binomial = 0;
  for (const Wide& refit : refits) {
    const double share = std::clamp(static_cast<double>(refit), 0.0, 1.0);
    slopes += exp(-square(probit(share))) / (2 * pi<double>() * static_cast<double>(refits.size()));
    binomial += share * (1 - share) / static_cast<double>(refits.size());
  }
  if (!(binomial > 0)) return;
  // Among the poor, a term's square is about 1 / (1 + alpha) times the term.
  const double noise = std::min(1 / ((1 + alpha) * households), mse / binomial);
  const double variance = std::min(std::max(mse - noise * binomial, 0.0) / slopes, 4.0);
  const double median = probit(value) * sqrt(1 + variance);
  const double low = normal_cdf(median - normal_95 * sqrt(variance));
  const double high = normal_cdf(median + normal_95 * sqrt(variance));
  // The noise is taken half way to each end, which is where it most often carries the truth past
  // it.
  const auto reach = [&](double end) {
    const double share = (value + end) / 2;
    return sqrt(square(end - value) + square(normal_95) * noise * share * (1 - share));
  };
  // A few more poor households than expected matter even where nearly none are expected.
  const double discrete = square(normal_95) * noise / 4;
  row.lower = static_cast<Real>(std::max(value - reach(low) - discrete * value, 0.0));
  row.upper = static_cast<Real>(std::min(value + reach(high) + discrete * (1 - value), 1.0));
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
