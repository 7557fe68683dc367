#pragma once

#include <smallarea/core/random.hpp>

namespace smallarea {

/// Draws the random terms of a bootstrap population: area effects and household errors.
///
/// `residuals` are the fit's estimates of that kind of term, standardised to mean 0 and variance 1.
/// A draw must have mean 0 and variance 1 too; the model scales it. redraw() is for the sampled
/// household whose residual is at `position`, and draw() for areas and census households. Both are
/// called from many threads, and must take all their randomness from the stream.
template <class Kernel, class Real>
concept bootstrap_kernel = real_scalar<Real> && std::copy_constructible<Kernel> &&
    requires(const Kernel& kernel, std::span<const Real> residuals, index_t position,
             random_stream& random) {
  { kernel.draw(residuals, random) } -> std::convertible_to<Real>;
  { kernel.redraw(residuals, position, random) } -> std::convertible_to<Real>;
};

/// Normal errors, as the model assumes (Gonzalez-Manteiga and others, 2008).
struct parametric_kernel {
  template <real_scalar Real>
  Real draw(std::span<const Real> /*residuals*/, random_stream& random) const {
    return static_cast<Real>(random.normal());
  }

  template <real_scalar Real>
  Real redraw(std::span<const Real> residuals, index_t /*position*/, random_stream& random) const {
    return draw(residuals, random);
  }
};

/// Residuals drawn with replacement, which keeps their skewness and tails.
struct residual_kernel {
  template <real_scalar Real>
  Real draw(std::span<const Real> residuals, random_stream& random) const {
    return residuals[random.below(std::ssize(residuals))];
  }

  template <real_scalar Real>
  Real redraw(std::span<const Real> residuals, index_t /*position*/, random_stream& random) const {
    return draw(residuals, random);
  }
};

/// Residuals with a random sign. Each sampled household keeps its own, so that unequal error
/// variances in the survey are kept; areas and census households get one at random.
struct wild_kernel {
  template <real_scalar Real>
  Real draw(std::span<const Real> residuals, random_stream& random) const {
    const index_t position = random.below(std::ssize(residuals));
    return redraw(residuals, position, random);
  }

  template <real_scalar Real>
  Real redraw(std::span<const Real> residuals, index_t position, random_stream& random) const {
    return Real(static_cast<int>(random() >> 63U) * 2 - 1) * residuals[position];
  }
};

}  // namespace smallarea
