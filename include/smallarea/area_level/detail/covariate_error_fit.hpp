#pragma once

#include <smallarea/area_level/detail/area_parameters.hpp>

// The Fay-Herriot model with covariates that are measured with error (Ybarra and Lohr, 2008). With
// C the errors' covariance in an area, s = beta' C beta adds to the variance of its residual.
namespace smallarea::detail {

template <real_scalar Real>
[[noreturn]] void reject_covariate_errors(const area_data<Real>& data) {
  std::vector<std::string> names;
  names.reserve(data.uncertain.columns.size());
  for (const index_t j : data.uncertain.columns) names.push_back(data.design.names()[j]);
  reject(
      "the errors in ", join_quoted(names),
      " are about as large as all their variation between areas, so they tell the model nothing. "
      "Check that the errors are given as variances, or leave those covariates out");
}

template <real_scalar Real>
class covariate_error_equations {
 public:
  explicit covariate_error_equations(const area_data<Real>& data)
      : data_{data},
        working_{data},
        directions_{data.design.transform()(data.uncertain.columns, Eigen::indexing::all)} {}

  /// Every area's s.
  [[nodiscard]] vector<Real> added(const vector<Real>& coefficients) const {
    return data_.uncertain.variances * (directions_ * coefficients).cwiseAbs2().eval();
  }

  /// An area's C beta, in the basis.
  [[nodiscard]] vector<Real> pull(index_t area, const vector<Real>& coefficients) const {
    const vector<Real> own =
        data_.uncertain.variances.row(area).transpose().cwiseProduct(directions_ * coefficients);
    return directions_.transpose() * own;
  }

  /// Counts s, at these coefficients, as part of the sampling variance.
  void hold(const vector<Real>& coefficients) {
    working_.variance = data_.variance + added(coefficients)(data_.rows);
  }

  /// X' W X less what the errors add to it.
  [[nodiscard]] cholesky<Real> corrected(const vector<Real>& weight) const {
    vector<Real> totals = vector<Real>::Zero(directions_.rows());
    for (index_t i = 0; i < weight.size(); ++i)
      totals += weight[i] * data_.uncertain.variances.row(data_.rows[i]).transpose();
    cholesky<Real> factor{cross_product(data_.design.basis(), weight) -
                          cross_product(directions_, totals)};
    if (!factor.positive()) reject_covariate_errors(data_);
    return factor;
  }

  /// The regression at an area variance, with the corrected coefficients.
  [[nodiscard]] area_gls<Real> at(const Real& variance) const {
    area_gls<Real> gls{working_, data_.response, variance};
    const vector<Real> weighted = gls.weight.cwiseProduct(data_.response);
    gls.set_coefficients(corrected(gls.weight).solve(data_.design.basis().transpose() * weighted),
                         data_.response);
    return gls;
  }

  /// The method's own estimate of A, from the residuals of some coefficients.
  [[nodiscard]] search_result<Real> area_variance(
      const vector<Real>& coefficients, const fay_herriot_fit_options<Real>& options) const {
    const vector<Real> residuals = data_.response - data_.design.basis() * coefficients;
    const Real moments = moment_variance(working_, residuals);
    if (options.method == fay_herriot_method::prasad_rao) return {std::max(moments, Real(0))};
    const auto slope = [&](const Real& variance) -> Real {
      area_gls<Real> gls{working_, data_.response, variance};
      gls.residuals = residuals;
      return estimating_function(gls, options.method);
    };
    return find_variance<Real>(
        slope, moments > 0 ? moments : working_.variance.mean(), options.tolerance,
        options.max_iterations,
        !is_li_lahiri(options.method) && !is_yoshimori_lahiri(options.method));
  }

 private:
  const area_data<Real>& data_;
  area_data<Real> working_;
  matrix<Real> directions_;  // Of the uncertain covariates, in the basis: a row for each.
};

/// The EBLUP has A + s in the place of A. Its MSE is the ordinary one with that change, with the
/// coefficients' sandwich covariance, and with their noise in s added to that of A.
template <real_scalar Real>
area_parameters<Real> fit_with_covariate_errors(const area_data<Real>& data,
                                                const fay_herriot_fit_options<Real>& options) {
  covariate_error_equations<Real> equations{data};
  search_result<Real> found = estimate_area_variance(data, data.response, options);
  vector<Real> coefficients = area_gls<Real>{data, data.response, found.value}.coefficients;
  bool settled = false;
  int step = 0;
  for (; !settled && step < 5 * options.max_iterations; ++step) {
    equations.hold(coefficients);
    found = equations.area_variance(coefficients, options);
    const area_gls<Real> next = equations.at(found.value);
    const vector<Real> move = next.coefficients - coefficients;
    settled = (next.information.upper() * move).norm() < 100 * options.tolerance;
    // Half steps damp the swings that large errors can give.
    coefficients += step < 10 ? move : vector<Real>(move / Real(2));
  }
  const area_gls<Real> gls = equations.at(found.value);
  const index_t columns = coefficients.size();
  matrix<Real> pulls(data.sampled(), columns);
  for (index_t i = 0; i < data.sampled(); ++i)
    pulls.row(i) = equations.pull(data.rows[i], coefficients).transpose();
  const vector<Real> squares = gls.weight.cwiseAbs2();
  const vector<Real> usual_pull = pulls.transpose() * squares / squares.sum();
  const matrix<Real> bread = equations.corrected(gls.weight).inverse();
  const matrix<Real> covariance =
      bread * (cross_product(data.design.basis(), gls.weight) + cross_product(pulls, squares)) *
      bread;
  const variance_error<Real> error = error_of_variance(gls, options.method);
  const vector<Real> added = equations.added(coefficients);
  const vector<Real> blank = vector<Real>::Zero(data.size());
  area_predictions<Real> predicted{data.all * gls.coefficients, blank, blank, blank};
  for (index_t area = 0; area < data.size(); ++area) {
    const Real variance = found.value + added[area];
    const vector<Real> x = data.all.row(area).transpose();
    Real g3 = 0;
    if (const index_t i = data.position[area]; i >= 0) {
      const vector<Real> slope = 2 * (pulls.row(i).transpose() - usual_pull);
      predicted.gamma[area] = variance * gls.weight[i];
      predicted.value[area] += predicted.gamma[area] * gls.residuals[i];
      g3 = (error.variance + slope.dot(covariance * slope)) * gls.weight[i];
    }
    const Real shrinkage = 1 - predicted.gamma[area];
    predicted.g1[area] = variance * shrinkage;
    predicted.mse[area] =
        std::max<Real>(predicted.g1[area] + square(shrinkage) * (g3 - error.bias), 0) +
        square(shrinkage) * (x.dot(covariance * x) + g3);
  }
  return {{found.value, step, settled && found.converged},
          sqrt(error.variance + 4 * usual_pull.dot(covariance * usual_pull)),
          gls.coefficients,
          covariance,
          gls.log_likelihood(false),
          gls.residuals.cwiseProduct(gls.weight.cwiseSqrt()),
          std::move(predicted),
          "Fay-Herriot model with errors in the covariates"};
}

}  // namespace smallarea::detail
