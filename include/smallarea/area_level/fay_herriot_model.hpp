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

namespace smallarea {

/// The model of Fay and Herriot (1979) with its checked data: direct = x'beta + u + e, where the
/// area effect u has an unknown variance and the sampling error e a known one.
///
/// Copies share the data, which never change.
template <real_scalar Real>
class fay_herriot {
 public:
  /// Each argument has a row for each area. A direct estimate of NaN marks an unsampled area.
  template <real_vector Direct, real_vector Variance, real_matrix Covariates>
  fay_herriot(const Direct& direct, const Variance& sampling_variance, const Covariates& covariates,
              fay_herriot_options<Real> options = {})
      : data_{detail::prepare_areas(detail::to_vector<Real>(direct),
                                    detail::to_vector<Real>(sampling_variance),
                                    detail::to_matrix<Real>(covariates), std::move(options))} {}

  [[nodiscard]] const labels& areas() const { return data_->areas; }
  [[nodiscard]] const std::vector<std::string>& names() const { return data_->design.names(); }

  /// The log-likelihood on the model's scale, with the coefficients that are best for the variance.
  [[nodiscard]] Real log_likelihood(const Real& area_variance) const {
    return criterion(area_variance, false);
  }

  /// The criterion that REML maximises.
  [[nodiscard]] Real restricted_log_likelihood(const Real& area_variance) const {
    return criterion(area_variance, true);
  }

 private:
  friend struct detail::access;

  [[nodiscard]] Real criterion(const Real& area_variance, bool restricted) const {
    detail::require("log_likelihood", "variances", 0, area_variance, number_rule::non_negative);
    return detail::area_gls<Real>{*data_, data_->response, area_variance}.log_likelihood(
        restricted);
  }

  std::shared_ptr<const detail::area_data<Real>> data_;
};

template <real_vector Direct, real_vector Variance, real_matrix Covariates>
fay_herriot(const Direct&, const Variance&, const Covariates&,
            fay_herriot_options<scalar_of<Direct>> = {}) -> fay_herriot<scalar_of<Direct>>;

}  // namespace smallarea
