#pragma once

#include <smallarea/unit_level/detail/nested_data.hpp>

namespace smallarea {

/// The nested-error model of Battese, Harter and Fuller (1988) with its checked data:
/// T(y) = x'beta + u + e, where the effect u is shared by an area's households.
///
/// Copies share the data, which never change.
template <real_scalar Real>
class nested_error {
 public:
  /// `covariates` has a row for each household, and a column of ones if there is to be an
  /// intercept.
  template <real_vector Response, real_matrix Covariates>
  nested_error(const Response& response, const Covariates& covariates, labels areas,
               nested_error_options<Real> options = {})
      : data_{detail::prepare_nested(detail::to_vector<Real>(response),
                                     detail::to_matrix<Real>(covariates), std::move(areas),
                                     std::move(options))} {}

  [[nodiscard]] index_t rows() const { return data_->design.rows(); }
  [[nodiscard]] const labels& areas() const { return data_->design.areas; }
  [[nodiscard]] const std::vector<std::string>& names() const {
    return data_->design.covariates->names();
  }

  /// With its lambda, if the model fitted one.
  [[nodiscard]] const smallarea::transformation<Real>& transformation() const {
    return data_->scale;
  }

  /// The log-likelihood of T(y) at the given variances and the coefficients that are best for them.
  /// It takes no account of survey weights, clusters or an alpha model.
  [[nodiscard]] Real log_likelihood(const Real& area_variance, const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, false);
  }

  /// The criterion that REML maximises.
  [[nodiscard]] Real restricted_log_likelihood(const Real& area_variance,
                                               const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, true);
  }

 private:
  friend struct detail::access;

  [[nodiscard]] Real criterion(const Real& area_variance, const Real& unit_variance,
                               bool restricted) const {
    detail::require("log_likelihood", "variances", 0, area_variance, number_rule::non_negative);
    detail::require("log_likelihood", "variances", 1, unit_variance, number_rule::positive);
    const detail::nested_gls<Real> gls{data_->design, data_->statistics,
                                       area_variance / unit_variance};
    if (!gls.valid()) return detail::not_a_number<Real>();
    return gls.log_likelihood(unit_variance, restricted) - data_->log_scale_sum;
  }

  std::shared_ptr<const detail::nested_data<Real>> data_;
};

template <real_vector Response, real_matrix Covariates>
nested_error(const Response&, const Covariates&, labels,
             nested_error_options<scalar_of<Response>> = {}) -> nested_error<scalar_of<Response>>;

}  // namespace smallarea
