#pragma once

#include <smallarea/core/detail/cholesky.hpp>

// Maximises a function whose gradient is known. The two may disagree slightly, as they do when both
// come from quadrature, and it is the gradient that is brought to 0.
namespace smallarea::detail {

template <real_scalar Real>
struct sloped_value {
  Real value = 0;
  vector<Real> gradient{};
};

template <real_scalar Real>
using sloped_function = std::function<sloped_value<Real>(const vector<Real>&)>;

/// Minus the Hessian, from the gradient's changes over small `steps`.
template <real_scalar Real>
matrix<Real> curvature_at(const sloped_function<Real>& function, const vector<Real>& point,
                          const vector<Real>& steps) {
  const vector<Real> here = function(point).gradient;
  matrix<Real> result(point.size(), point.size());
  for (index_t j = 0; j < point.size(); ++j) {
    vector<Real> moved = point;
    moved[j] += steps[j];
    result.col(j) = (here - function(moved).gradient) / steps[j];
  }
  return (result + result.transpose()) / Real(2);
}

/// Factorises a curvature, once its diagonal is raised enough to make it positive definite.
template <real_scalar Real>
cholesky<Real> made_positive(const matrix<Real>& curvature) {
  cholesky<Real> factor{curvature};
  for (int power = -3; power < 12 && !factor.positive(); ++power) {
    matrix<Real> raised = curvature;
    raised.diagonal() += Real(pow(10.0, power)) * curvature.diagonal().cwiseAbs();
    factor = cholesky<Real>{raised};
  }
  if (!factor.positive()) throw fit_error{"the likelihood is flat, or is not a number"};
  return factor;
}

template <real_scalar Real>
struct ascent {
  vector<Real> point;
  bool converged = false;
  int iterations = 0;
};

struct climb_limits {
  double tolerance;  ///< For the squared distance to the top, in standard errors.
  double slack;      ///< By how much the function's values may belie its gradient.
  int iterations = 300;
};

/// BFGS, from a guess at the inverse curvature. No step moves a coordinate by more than its
/// `reach`.
template <real_scalar Real>
ascent<Real> climb(const sloped_function<Real>& function, vector<Real> point, matrix<Real> inverse,
                   const vector<Real>& reach, const climb_limits& limits) {
  sloped_value<Real> here = function(point);
  for (int iteration = 1; iteration <= limits.iterations; ++iteration) {
    vector<Real> step = inverse * here.gradient;
    if (step.dot(here.gradient) < Real(limits.tolerance)) return {point + step, true, iteration};
    step /= std::max<Real>(step.cwiseAbs().cwiseQuotient(reach).maxCoeff(), 1);
    sloped_value<Real> next = function(point + step);
    const auto higher = [&] {
      return next.value > here.value + Real(limits.slack / 10) ||
             (next.value > here.value - Real(limits.slack) &&
              step.dot(here.gradient + next.gradient) > 0);
    };
    for (int halving = 0; !higher(); ++halving) {
      if (halving == 30) return {point, false, iteration};
      next = function(point + (step /= Real(2)));
    }
    const vector<Real> change = here.gradient - next.gradient;
    if (const Real bend = step.dot(change); bend > 0) {
      const vector<Real> guessed = inverse * change / bend;
      const vector<Real> mixed = (1 + guessed.dot(change)) / (2 * bend) * step - guessed;
      inverse += step * mixed.transpose() + mixed * step.transpose();
    } else {
      inverse += step * step.transpose() / step.dot(here.gradient);
    }
    point += step;
    here = std::move(next);
  }
  return {point, false, limits.iterations};
}

}  // namespace smallarea::detail
