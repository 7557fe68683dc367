#pragma once

#include <smallarea/area_level/detail/area_data.hpp>

namespace smallarea::detail {

/// Generalised least squares at one value of the area variance, in O(D p^2).
template <real_scalar Real>
struct area_gls {
  area_gls(const area_data<Real>& areas, const vector<Real>& response, const Real& variance)
      : data{areas},
        area_variance{variance},
        weight{(data.variance.array() + variance).inverse()},
        information{cross_product(data.design.basis(), weight)} {
    if (!information.positive()) {
      throw fit_error{
          "the sampling variances are so unequal that the covariates cannot be told apart; smooth "
          "them"};
    }
    const vector<Real> weighted = weight.cwiseProduct(response);
    coefficients = information.solve(data.design.basis().transpose() * weighted);
    residuals = response;
    residuals.noalias() -= data.design.basis() * coefficients;
  }

  /// Puts other coefficients in the place of the least-squares ones.
  void set_coefficients(vector<Real> others, const vector<Real>& response) {
    coefficients = std::move(others);
    residuals = response - data.design.basis() * coefficients;
  }

  [[nodiscard]] Real squares() const { return weight.dot(residuals.cwiseAbs2()); }

  /// tr(Q X' V^-2 X), the part of the likelihood's slope that estimating the coefficients costs.
  [[nodiscard]] Real coefficient_cost() const {
    return information.inverse()
        .cwiseProduct(cross_product<Real>(data.design.basis(), weight.cwiseAbs2()))
        .sum();
  }

  [[nodiscard]] Real log_likelihood(bool restricted) const {
    Real deviance =
        Real(data.sampled()) * log_two_pi<Real>() - weight.array().log().sum() + squares();
    if (restricted) {
      deviance += information.log_determinant() + data.design.log_determinant_offset() -
                  Real(data.design.columns()) * log_two_pi<Real>();
    }
    return -deviance / 2;
  }

  const area_data<Real>& data;
  Real area_variance;
  vector<Real> weight;
  cholesky<Real> information;
  vector<Real> coefficients;
  vector<Real> residuals;
};

}  // namespace smallarea::detail
