#pragma once

#include <smallarea/unit_level/detail/logistic_estimation.hpp>
#include <smallarea/unit_level/logistic_mixed.hpp>

namespace smallarea {

/// A logistic mixed model's maximum-likelihood fit.
template <real_scalar Real>
class logistic_fit {
  using Wide = detail::wide<Real>;

 public:
  [[nodiscard]] const logistic_mixed<Real>& model() const { return model_; }
  [[nodiscard]] const logistic_fit_options& options() const { return options_; }

  [[nodiscard]] vector<Real> coefficients() const {
    return (cells().design.transform() * parameters_.values.head(cells().columns()))
        .template cast<Real>();
  }
  /// The inverse of the observed information, which allows for the variances being estimated.
  [[nodiscard]] matrix<Real> covariance() const {
    return cells()
        .design
        .original_covariance(
            parameters_.covariance.topLeftCorner(cells().columns(), cells().columns()))
        .template cast<Real>();
  }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance().diagonal().cwiseSqrt(); }

  [[nodiscard]] Real area_variance() const { return Real(detail::square(spreads().area)); }
  /// 0 if the model has no clusters.
  [[nodiscard]] Real cluster_variance() const { return Real(detail::square(spreads().cluster)); }

  /// The mean and the variance of each sampled area's effect given the data, in the order of
  /// model().areas().names().
  [[nodiscard]] vector<Real> area_effects() const {
    return parameters_.effects.area_mean.template cast<Real>();
  }
  [[nodiscard]] vector<Real> effect_variances() const {
    return parameters_.effects.area_variance.template cast<Real>();
  }

  /// Of the households' own outcomes, so that counts add no binomial coefficients. With weights it
  /// is the pseudo-likelihood.
  [[nodiscard]] Real log_likelihood() const { return Real(parameters_.log_likelihood); }
  [[nodiscard]] Real aic() const {
    return 2 * (Real(parameters_.values.size()) - log_likelihood());
  }

  [[nodiscard]] bool converged() const { return parameters_.converged; }
  [[nodiscard]] bool on_boundary() const {
    return spreads().area == 0 || (cells().layout.two_fold && spreads().cluster == 0);
  }
  /// The columns whose coefficients the data do not bound. A weak prior keeps them finite.
  [[nodiscard]] const std::vector<index_t>& separating() const {
    return parameters_.separated.columns;
  }

 private:
  friend struct detail::access;

  logistic_fit(logistic_mixed<Real> model, logistic_fit_options options,
               detail::logistic_estimate<Wide> parameters)
      : model_{std::move(model)}, options_{options}, parameters_{std::move(parameters)} {}

  [[nodiscard]] const detail::logistic_cells<Wide>& cells() const {
    return detail::access::data(model_).cells;
  }
  [[nodiscard]] detail::effect_spreads<Wide> spreads() const {
    return detail::effect_spreads<Wide>::in(parameters_.values, cells().layout);
  }

  logistic_mixed<Real> model_;
  logistic_fit_options options_;
  detail::logistic_estimate<Wide> parameters_;
};

inline namespace SMALLAREA_TARGET {

/// Maximum likelihood, by adaptive Gauss-Hermite quadrature.
template <real_scalar Real>
logistic_fit<Real> fit(const logistic_mixed<Real>& model,
                       const logistic_fit_options& options = {}) {
  if (options.nodes < detail::rough_nodes || options.nodes > 100)
    detail::reject("fit: nodes = ", options.nodes, "; expected from 8 to 100");
  return detail::access::make<logistic_fit<Real>>(
      model, options, detail::estimate_logistic(detail::access::data(model), options.nodes));
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
