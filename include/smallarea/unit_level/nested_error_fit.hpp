#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/detail/nested_estimation.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea {

/// A fitted nested-error model. Everything is on the scale of T(y), and vectors by area are in the
/// order of model().areas().names().
template <real_scalar Real>
class nested_error_fit {
 public:
  /// Throws fit_error if the numbers break down. Running out of iterations shows in converged().
  nested_error_fit(nested_error<Real> model, nested_fit_options<Real> options)
      : model_{std::move(model)}, options_{std::move(options)} {
    detail::require_at_least("fit", "max_iterations", options_.max_iterations, 1);
    const detail::nested_data<Real>& data = model_.detail_data();
    parameters_ = detail::estimate_nested(data.design, data.statistics, options_);
    if (parameters_.coefficients.size() == 0) {
      throw fit_error{
          "the nested-error fit broke down: the unit variance is all but zero beside "
          "the area variance"};
    }
    const detail::nested_gls<Real> gls{data.design, data.statistics,
                                       area_variance() / unit_variance()};
    basis_covariance_ = gls.information.inverse() * unit_variance();
    coefficients_ = data.design.covariates->transform() * parameters_.coefficients;
    log_likelihood_ = gls.log_likelihood(unit_variance(), options_.method == nested_method::reml) -
                      data.log_scale_sum;
  }

  [[nodiscard]] const nested_error<Real>& model() const { return model_; }
  [[nodiscard]] const nested_fit_options<Real>& options() const { return options_; }

  [[nodiscard]] const vector<Real>& coefficients() const { return coefficients_; }
  [[nodiscard]] matrix<Real> covariance() const {
    return design().covariates->original_covariance(basis_covariance_);
  }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance().diagonal().cwiseSqrt(); }

  [[nodiscard]] const Real& area_variance() const { return parameters_.area_variance; }
  [[nodiscard]] const Real& unit_variance() const { return parameters_.unit_variance; }

  /// The predicted effect of each sampled area.
  [[nodiscard]] const vector<Real>& area_effects() const { return parameters_.effects; }

  /// The weight that each area's own sample gets in its effect.
  [[nodiscard]] const vector<Real>& gamma() const { return parameters_.gamma; }

  [[nodiscard]] bool converged() const { return parameters_.converged; }
  [[nodiscard]] int iterations() const { return parameters_.iterations; }

  /// True if the area variance is zero, so that every area gets its synthetic estimate.
  [[nodiscard]] bool on_boundary() const { return area_variance() == 0; }

  /// The restricted log-likelihood after REML, and the ordinary one otherwise.
  [[nodiscard]] const Real& log_likelihood() const { return log_likelihood_; }
  [[nodiscard]] Real aic() const { return 2 * (parameter_count() - log_likelihood_); }
  [[nodiscard]] Real bic() const {
    using std::log;
    return parameter_count() * log(Real(model_.rows())) - 2 * log_likelihood_;
  }

  /// T(y) - x'beta.
  [[nodiscard]] vector<Real> marginal_residuals() const {
    const vector<Real> fitted = design().covariates->basis() * parameters_.coefficients;
    return model_.detail_data().response - fitted;
  }

  /// T(y) - x'beta - u.
  [[nodiscard]] vector<Real> residuals() const {
    vector<Real> result = marginal_residuals();
    for (index row = 0; row < result.size(); ++row) {
      result[row] -= parameters_.effects[model_.areas().codes()[row]];
    }
    return result;
  }

  /// The residuals over their households' error standard deviations.
  [[nodiscard]] vector<Real> standardised_residuals() const {
    using std::sqrt;
    return residuals().cwiseQuotient(model_.detail_data().error_scale) /
           Real(sqrt(unit_variance()));
  }

  /// For the library's own use.
  [[nodiscard]] const detail::nested_parameters<Real>& detail_parameters() const {
    return parameters_;
  }
  [[nodiscard]] const matrix<Real>& detail_basis_covariance() const { return basis_covariance_; }
  [[nodiscard]] detail::variance_covariance<Real> detail_variance_covariance() const {
    return detail::covariance_of_variances(design(), area_variance(), unit_variance(),
                                           options_.method == nested_method::henderson);
  }

 private:
  [[nodiscard]] const detail::nested_design<Real>& design() const {
    return model_.detail_data().design;
  }
  [[nodiscard]] Real parameter_count() const { return Real(coefficients_.size() + 2); }

  nested_error<Real> model_;
  nested_fit_options<Real> options_;
  detail::nested_parameters<Real> parameters_;
  vector<Real> coefficients_;
  matrix<Real> basis_covariance_;
  Real log_likelihood_ = 0;
};

template <real_scalar Real>
nested_error_fit<Real> fit(const nested_error<Real>& model,
                           std::type_identity_t<nested_fit_options<Real>> options = {}) {
  return {model, std::move(options)};
}

template <real_scalar Real>
fit_summary summarise(const nested_error_fit<Real>& fitted) {
  const auto number = [](const Real& value) { return static_cast<double>(value); };
  fit_summary summary{.model = "Nested-error model",
                      .method = std::string{to_string(fitted.options().method)}};
  summary.coefficients = detail::summarise_coefficients(
      fitted.model().names(), fitted.coefficients(), fitted.standard_errors());
  const detail::variance_covariance<Real> spread = fitted.detail_variance_covariance();
  summary.parameters = {
      {"area_variance", number(fitted.area_variance()), std::sqrt(number(spread.area))},
      {"unit_variance", number(fitted.unit_variance()), std::sqrt(number(spread.unit))}};
  const detail::nested_data<Real>& data = fitted.model().detail_data();
  if (data.scale.shift() != 0) summary.parameters.push_back({"shift", number(data.scale.shift())});

  // Nakagawa and Schielzeth's (2013) shares of variance, without and with the area effects.
  const vector<Real> fixed = data.response - fitted.marginal_residuals();
  const Real explained = (fixed.array() - fixed.mean()).square().mean();
  const Real error = fitted.unit_variance() * data.error_scale.cwiseAbs2().mean();
  const Real total = explained + fitted.area_variance() + error;
  summary.diagnostics = {
      {"households", static_cast<double>(fitted.model().rows())},
      {"sampled_areas", static_cast<double>(fitted.model().areas().groups())},
      {"log_likelihood", number(fitted.log_likelihood())},
      {"aic", number(fitted.aic())},
      {"bic", number(fitted.bic())},
      {"intraclass_correlation", number(fitted.area_variance() / (fitted.area_variance() + error))},
      {"marginal_r2", number(explained / total)},
      {"conditional_r2", number(1 - error / total)}};
  summary.residuals = {
      detail::summarise_residuals("household residuals", fitted.standardised_residuals())};
  if (!fitted.on_boundary()) {
    const vector<Real> spreads = (fitted.gamma() * fitted.area_variance()).cwiseSqrt();
    summary.residuals.push_back(detail::summarise_residuals<Real>(
        "area effects", fitted.area_effects().cwiseQuotient(spreads)));
  }
  detail::note_outcome(summary, fitted.converged(), fitted.on_boundary());
  return summary;
}

}  // namespace smallarea
