#pragma once

#include <smallarea/area_level/detail/area_likelihood.hpp>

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
