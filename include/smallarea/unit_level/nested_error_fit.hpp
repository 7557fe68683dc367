#pragma once

#include <smallarea/unit_level/detail/robust_estimation.hpp>

namespace smallarea {

/// A fitted nested-error model. Everything is on the scale of T(y), and vectors by area are in the
/// order of model().areas().names().
template <real_scalar Real>
class nested_error_fit {
 public:
  /// Throws fit_error if the numbers break down. Running out of iterations shows in converged().
  nested_error_fit(nested_error<Real> model, nested_error_fit_options<Real> options)
      : model_{std::move(model)}, options_{std::move(options)} {
    detail::require_at_least("fit", "max_iterations", options_.max_iterations, 1);
    const detail::nested_data<Real>& data = detail::access::data(model_);
    detail::require_method(data, options_.method);
    const vector<Real>& offset = data.statistics.offset;
    parameters_ = detail::estimate_unit<Real>(
        data, data.response - data.design.covariates->basis() * offset, offset, options_, true);
    if (parameters_.coefficients.size() == 0) {
      throw fit_error{
          "the nested-error fit broke down: the unit variance is all but zero beside "
          "the area variance"};
    }
    coefficients_ = data.design.covariates->transform() * parameters_.coefficients;
  }

  [[nodiscard]] const nested_error<Real>& model() const { return model_; }
  [[nodiscard]] const nested_error_fit_options<Real>& options() const { return options_; }

  [[nodiscard]] const vector<Real>& coefficients() const { return coefficients_; }
  [[nodiscard]] matrix<Real> covariance() const {
    return design().covariates->original_covariance(parameters_.covariance);
  }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance().diagonal().cwiseSqrt(); }

  [[nodiscard]] const Real& area_variance() const { return parameters_.area_variance; }
  [[nodiscard]] const Real& unit_variance() const { return parameters_.unit_variance; }

  /// 0 unless the model has clusters.
  [[nodiscard]] const Real& cluster_variance() const { return parameters_.cluster_variance; }

  /// The predicted effect of each sampled cluster, by area and then by cluster.
  [[nodiscard]] vector<Real> cluster_effects() const {
    const labels& clusters = detail::access::data(model_).clusters;
    vector<Real> result(clusters.groups());
    for (index_t row = 0; row < clusters.size(); ++row) {
      const int c = clusters.codes()[row];
      result[c] = parameters_.cluster_gamma[c] * (parameters_.cluster_residuals[c] -
                                                  parameters_.effects[model_.areas().codes()[row]]);
    }
    return result;
  }

  /// Each household's k: known, from the alpha model, or 1.
  [[nodiscard]] const vector<Real>& error_scale() const {
    return parameters_.alpha ? parameters_.alpha->error_scale
                             : detail::access::data(model_).error_scale;
  }

  /// The predicted effect of each sampled area.
  [[nodiscard]] const vector<Real>& area_effects() const { return parameters_.effects; }

  /// The weight that each area's own sample gets in its effect.
  [[nodiscard]] const vector<Real>& gamma() const { return parameters_.gamma; }

  [[nodiscard]] bool converged() const { return parameters_.converged; }
  [[nodiscard]] int iterations() const { return parameters_.iterations; }

  /// True if the variance of the areas, or of the clusters, is zero, so that they get no effects.
  [[nodiscard]] bool on_boundary() const {
    return area_variance() == 0 ||
           (!detail::access::data(model_).clusters.empty() && cluster_variance() == 0);
  }

  /// The restricted log-likelihood after REML, and the ordinary one otherwise. It takes no account
  /// of survey weights or an alpha model.
  [[nodiscard]] const Real& log_likelihood() const { return parameters_.log_likelihood; }
  [[nodiscard]] Real aic() const { return 2 * (parameter_count() - log_likelihood()); }
  [[nodiscard]] Real bic() const {
    using std::log;
    return parameter_count() * log(Real(model_.rows())) - 2 * log_likelihood();
  }

  /// T(y) - x'beta.
  [[nodiscard]] vector<Real> marginal_residuals() const {
    const vector<Real> fitted = design().covariates->basis() * parameters_.coefficients;
    return detail::access::data(model_).response - fitted;
  }

  /// T(y) - x'beta, less the predicted effects.
  [[nodiscard]] vector<Real> residuals() const {
    vector<Real> result = marginal_residuals();
    for (index_t row = 0; row < result.size(); ++row) {
      result[row] -= parameters_.effects[model_.areas().codes()[row]];
    }
    if (const labels& clusters = detail::access::data(model_).clusters; !clusters.empty())
      result -= cluster_effects()(clusters.codes());
    return result;
  }

  /// The residuals over their households' error standard deviations.
  [[nodiscard]] vector<Real> standardised_residuals() const {
    using std::sqrt;
    return residuals().cwiseQuotient(error_scale()) / Real(sqrt(unit_variance()));
  }

 private:
  friend struct detail::access;

  [[nodiscard]] const detail::nested_design<Real>& design() const {
    return detail::access::data(model_).design;
  }
  [[nodiscard]] Real parameter_count() const {
    const detail::nested_data<Real>& data = detail::access::data(model_);
    return Real(coefficients_.size() + 2 + (data.clusters.empty() ? 0 : 1) +
                (data.fitted_lambda ? 1 : 0));
  }

  nested_error<Real> model_;
  nested_error_fit_options<Real> options_;
  detail::nested_parameters<Real> parameters_;
  vector<Real> coefficients_;
};

template <real_scalar Real>
nested_error_fit<Real> fit(const nested_error<Real>& model,
                           std::type_identity_t<nested_error_fit_options<Real>> options = {}) {
  return {model, std::move(options)};
}

namespace detail {

template <real_scalar Real>
variance_covariance<Real> covariance_of_variances(const nested_error_fit<Real>& fitted) {
  const nested_error_method method = fitted.options().method;
  return covariance_of_variances(
      access::data(fitted.model()).design, fitted.area_variance(), fitted.unit_variance(),
      method != nested_error_method::reml && method != nested_error_method::ml);
}

}  // namespace detail
}  // namespace smallarea
