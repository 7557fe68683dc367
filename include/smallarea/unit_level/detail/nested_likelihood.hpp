#pragma once

#include <smallarea/unit_level/detail/nested_design.hpp>

namespace smallarea::detail {

/// Generalised least squares at one ratio of area variance to unit variance, in O(D p^2).
template <real_scalar Real>
struct nested_gls {
  nested_gls(const nested_design<Real>& statistics, const nested_response<Real>& response,
             const Real& variance_ratio)
      : design{statistics},
        ratio{variance_ratio},
        weight{design.mass.array() / (design.mass.array() * ratio + Real(1))},
        information{design.within + design.between(weight)} {
    solve(response);
  }

  /// With survey weights, an area's mean is as precise as if it had a smaller, effective mass.
  nested_gls(const nested_design<Real>& statistics, const nested_response<Real>& response,
             const Real& variance_ratio, const vector<Real>& effective_mass)
      : design{statistics},
        ratio{variance_ratio},
        weight{design.mass.array() / (effective_mass.array() * ratio + Real(1))},
        information{design.within + cross_product(design.means, weight)} {
    solve(response);
  }

  [[nodiscard]] bool valid() const { return squares > 0; }

  [[nodiscard]] Real freedom(bool restricted) const {
    return Real(design.rows() - (restricted ? design.columns() : 0));
  }

  /// The log-likelihood with the coefficients profiled out, or the restricted one.
  [[nodiscard]] Real log_likelihood(const Real& unit_variance, bool restricted) const {
    Real deviance =
        freedom(restricted) * (log_two_pi<Real>() + log(unit_variance)) + squares / unit_variance;
    for (const Real& mass : design.mass) deviance += log1p(mass * ratio);
    if (restricted) {
      deviance += information.log_determinant() + design.covariates->log_determinant_offset();
    }
    return -deviance / 2;
  }

  /// As above, with the unit variance profiled out too.
  [[nodiscard]] Real profile(bool restricted) const {
    return log_likelihood(squares / freedom(restricted), restricted);
  }

  /// The derivative of profile() in the ratio, over a positive factor that makes it nearly linear.
  /// It is for the first constructor only.
  [[nodiscard]] Real slope(bool restricted) const {
    if (!valid()) return not_a_number<Real>();
    Real expected = weight.sum();
    if (restricted)
      expected -= information.inverse().cwiseProduct(design.between(weight.cwiseAbs2())).sum();
    const Real observed =
        freedom(restricted) * weight.cwiseProduct(residual_means).squaredNorm() / squares;
    return (observed / expected - 1) * (1 + ratio * design.mass.mean());
  }

  const nested_design<Real>& design;
  Real ratio;
  vector<Real> weight;         ///< Of each area's mean: its mass times 1 - gamma.
  cholesky<Real> information;  ///< Z' V^-1 Z, in units of the unit variance.
  vector<Real> coefficients;
  vector<Real> residual_means;
  Real squares = 0;  ///< r' V^-1 r, in the same units.

 private:
  void solve(const nested_response<Real>& response) {
    if (!information.positive()) return;
    const vector<Real> weighted_means = weight.cwiseProduct(response.means);
    const vector<Real> cross = design.means.transpose() * weighted_means;
    const vector<Real> whitened = information.whiten(response.within_cross + cross);
    const vector<Real> correction = information.colour(whitened);
    const vector<Real> fitted_means = design.means * correction;
    coefficients = response.offset + correction;
    residual_means = response.means - fitted_means;
    squares = response.within_squares + weighted_means.dot(response.means) - whitened.squaredNorm();
  }
};

}  // namespace smallarea::detail
