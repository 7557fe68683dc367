#pragma once

#include <smallarea/area_level/detail/covariate_error_fit.hpp>
#include <smallarea/area_level/detail/robust_area_fit.hpp>

namespace smallarea::detail {

/// Fits any of the models whose area effects are independent.
template <real_scalar Real>
area_parameters<Real> fit_independent(const area_data<Real>& data, const vector<Real>& response,
                                      const fay_herriot_fit_options<Real>& options) {
  if (!data.uncertain.columns.empty()) {
    if (options.robust) reject("the robust fit takes no covariates measured with error");
    return fit_with_covariate_errors(data, options);
  }
  if (options.robust) return fit_robustly(data, response, options);
  const search_result<Real> found = estimate_area_variance(data, response, options);
  const area_gls<Real> gls{data, response, found.value};
  const variance_error<Real> error = error_of_variance(gls, options.method);
  return {found,
          sqrt(error.variance),
          gls.coefficients,
          gls.information.inverse(),
          gls.log_likelihood(false),
          gls.residuals.cwiseProduct(gls.weight.cwiseSqrt()),
          predict_areas(gls, error, gls.information.inverse_upper())};
}

}  // namespace smallarea::detail

namespace smallarea {

/// A fitted Fay-Herriot model of any kind. Everything is on the model's scale, and vectors by
/// area are in the order of the model's rows.
template <real_scalar Real>
class fay_herriot_fit {
 public:
  /// Use fit().
  fay_herriot_fit(fay_herriot<Real> model, fay_herriot_fit_options<Real> options,
                  detail::area_parameters<Real> parameters)
      : model_{std::move(model)},
        options_{std::move(options)},
        parameters_{std::move(parameters)} {}

  [[nodiscard]] const fay_herriot<Real>& model() const { return model_; }
  [[nodiscard]] const fay_herriot_fit_options<Real>& options() const { return options_; }

  [[nodiscard]] vector<Real> coefficients() const {
    return design().transform() * parameters_.coefficients;
  }
  [[nodiscard]] matrix<Real> covariance() const {
    return design().original_covariance(parameters_.covariance);
  }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance().diagonal().cwiseSqrt(); }

  [[nodiscard]] const Real& area_variance() const { return parameters_.area_variance.value; }

  /// The spatial autocorrelation, if the model has one.
  [[nodiscard]] const std::optional<Real>& rho() const { return parameters_.rho; }

  /// Any of the summary's parameters, if the model has it: area_variance, rho, phi, group_variance,
  /// time_variance, time_rho, an estimated sampling_correlation, or an entry of an unstructured
  /// covariance.
  [[nodiscard]] std::optional<Real> parameter(std::string_view name) const {
    if (name == "area_variance") return area_variance();
    if (name == "rho") return rho();
    if (name == "sampling_correlation") return parameters_.sampling_correlation;
    for (const detail::named_parameter<Real>& own : parameters_.further) {
      if (own.name == name) return own.value;
    }
    return std::nullopt;
  }

  /// The weight that each area's own direct estimate gets, beside its regression prediction.
  [[nodiscard]] const vector<Real>& gamma() const { return parameters_.predictions.gamma; }

  [[nodiscard]] bool converged() const { return parameters_.area_variance.converged; }
  [[nodiscard]] int iterations() const { return parameters_.area_variance.evaluations; }

  /// True if a variance is zero, or a correlation is at the end of its range. With an area variance
  /// of zero and no other effects, every area gets its synthetic estimate.
  [[nodiscard]] bool on_boundary() const {
    return area_variance() == 0 || !parameters_.boundaries.empty();
  }

  /// The ordinary log-likelihood, whatever the method, so that covariates can be compared.
  [[nodiscard]] const Real& log_likelihood() const { return parameters_.log_likelihood; }
  [[nodiscard]] Real aic() const { return 2 * (parameter_count() - log_likelihood()); }
  [[nodiscard]] Real bic() const {
    using std::log;
    return parameter_count() * log(Real(design().rows())) - 2 * log_likelihood();
  }

  /// For the sampled areas: direct - x'beta, over its standard deviation.
  [[nodiscard]] const vector<Real>& standardised_residuals() const {
    return parameters_.standardised_residuals;
  }

 private:
  friend struct detail::access;

  [[nodiscard]] const detail::conditioned_design<Real>& design() const {
    return detail::access::data(model_).design;
  }
  [[nodiscard]] Real parameter_count() const {
    return Real(design().columns() + (rho() ? 2 : 1) + std::ssize(parameters_.further));
  }

  fay_herriot<Real> model_;
  fay_herriot_fit_options<Real> options_;
  detail::area_parameters<Real> parameters_;
};

template <real_scalar Real>
fay_herriot_fit<Real> fit(const fay_herriot<Real>& model,
                          const std::type_identity_t<fay_herriot_fit_options<Real>>& options = {}) {
  const detail::area_data<Real>& data = detail::access::data(model);
  detail::require_independent(data, "fit(model, area_effects{})");
  detail::require_at_least("fit", "max_iterations", options.max_iterations, 1);
  const index_t spare =
      data.sampled() - (detail::is_restricted(options.method) ? data.design.columns() : 0);
  if (detail::is_li_lahiri(options.method) && spare <= 2) {
    detail::reject("the method ", to_string(options.method), " has no maximum with only ",
                   detail::counted(data.sampled(), "area"),
                   ". Use fewer covariates or another method");
  }
  return {model, options, detail::fit_independent(data, data.response, options)};
}

/// Each area's estimate on the original scale, with the published second-order MSE. Over time, the
/// further columns `change` and `change_se` compare each row with an earlier period's.
template <real_scalar Real>
estimates<Real> uncalibrated(const fay_herriot_fit<Real>& fitted) {
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  const detail::area_predictions<Real>& found = detail::access::parameters(fitted).predictions;
  return detail::tabulate_areas(data, found,
                                detail::returned_values(data, found, fitted.options()));
}

}  // namespace smallarea
