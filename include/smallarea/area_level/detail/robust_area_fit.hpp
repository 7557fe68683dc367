#pragma once

#include <smallarea/area_level/detail/area_parameters.hpp>

// The Fay-Herriot model by Sinha and Rao's (2009) equations, with Huber's function.
namespace smallarea::detail {

/// Huber's function, and its moments under the normal law.
template <real_scalar Real>
struct huber_function {
  Real cut = Real(1.345);
  Real beyond = erfc(cut / sqrt(Real(2)));
  Real edge = 2 * cut * exp(-cut * cut / 2) / sqrt(2 * pi<Real>());
  Real squares_inside = 1 - beyond - edge;
  Real mean_square = squares_inside + cut * cut * beyond;

  /// The variances of the estimates of the coefficients and of A, over those of the ordinary ones.
  [[nodiscard]] Real coefficient_cost() const { return mean_square / square<Real>(1 - beyond); }
  [[nodiscard]] Real variance_cost() const {
    const Real fourth = 3 * squares_inside + cut * cut * (cut * cut * beyond - edge);
    return (fourth - square(mean_square)) / (2 * square(squares_inside));
  }
};

/// The sampled areas whose standardised residuals a normal law would give in one data set in 100.
template <real_scalar Real>
std::vector<index_t> outlying_areas(const vector<Real>& standardised) {
  std::vector<index_t> found;
  for (index_t i = 0; i < standardised.size(); ++i) {
    const double size = std::abs(static_cast<double>(standardised[i]));
    if (std::erfc(size / std::sqrt(2.0)) * static_cast<double>(standardised.size()) < 0.01)
      found.push_back(i);
  }
  return found;
}

/// Replaces the predictions by those of Fellner's equation, in which the larger of the effect and
/// the sampling error takes whatever part of a residual is beyond the cut.
///
/// Under the normal model the square of that move adds to the MSE. An outlier's data cannot say
/// which of the two is at fault, so its MSE gives the direct estimate an even chance of being
/// right.
template <real_scalar Real>
void bound_predictions(const area_data<Real>& data, const vector<Real>& response,
                       area_parameters<Real>& fitted) {
  const Real& variance = fitted.area_variance.value;
  area_predictions<Real>& found = fitted.predictions;
  for (index_t i = 0; i < data.sampled(); ++i) {
    const Real& psi = data.variance[i];
    const Real pull = fitted.standardised_residuals[i] / sqrt(variance + psi);
    const Real most = huber_function<Real>{}.cut / sqrt(std::max(variance, psi));
    const Real excess = pull - std::clamp(pull, Real(-most), most);
    const Real move = excess * (variance >= psi ? psi : Real(-variance));
    found.value[data.rows[i]] += move;
    found.mse[data.rows[i]] += square(move);
  }
  std::vector<std::string> names;
  for (const index_t i : outlying_areas(fitted.standardised_residuals)) {
    Real& mse = found.mse[data.rows[i]];
    const Real gap = response[i] - found.value[data.rows[i]];
    mse = std::max(mse, Real((mse + data.variance[i] + square(gap)) / 2));
    names.push_back(data.name(data.rows[i]));
  }
  if (names.empty()) return;
  fitted.findings.push_back(
      {"outlying-areas",
       "these areas' direct estimates are far from the model. They hardly affect the others, but "
       "check them: " +
           join_quoted(names),
       {{"count", names.size()}}});
}

/// The equations are the ordinary ones for pseudo-values, whose standardised residuals are cut and
/// scaled back to a variance of 1. So the ordinary model is fitted to those until it settles.
template <real_scalar Real>
area_parameters<Real> fit_robustly(const area_data<Real>& data, const vector<Real>& response,
                                   const fay_herriot_fit_options<Real>& options) {
  const huber_function<Real> huber;
  search_result<Real> found = estimate_area_variance(data, response, options);
  vector<Real> coefficients = area_gls<Real>{data, response, found.value}.coefficients;
  bool settled = false;
  int step = 0;
  for (; !settled && found.converged && step < 25 * options.max_iterations; ++step) {
    checkpoint();
    const vector<Real> centre = data.design.basis() * coefficients;
    const vector<Real> spread = (data.variance.array() + found.value).sqrt();
    vector<Real> pseudo = centre;
    for (index_t i = 0; i < pseudo.size(); ++i) {
      const Real most = huber.cut * spread[i];
      pseudo[i] +=
          std::clamp(Real(response[i] - centre[i]), Real(-most), most) / sqrt(huber.mean_square);
    }
    const Real before = found.value;
    found = estimate_area_variance(data, pseudo, options);
    coefficients = area_gls<Real>{data, pseudo, found.value}.coefficients;
    const vector<Real> moved = data.design.basis() * coefficients;
    settled = (moved - centre).cwiseQuotient(spread).cwiseAbs().maxCoeff() +
                  abs(found.value - before) / square(spread.minCoeff()) <
              100 * options.tolerance;
  }
  area_gls<Real> gls{data, response, found.value};
  gls.set_coefficients(coefficients, response);
  variance_error<Real> error = error_of_variance(gls, options.method);
  error.variance *= huber.variance_cost();
  const matrix<Real> root = gls.information.inverse_upper() * Real(sqrt(huber.coefficient_cost()));
  area_parameters<Real> fitted{{found.value, step, settled && found.converged},
                               sqrt(error.variance),
                               coefficients,
                               gls.information.inverse() * huber.coefficient_cost(),
                               gls.log_likelihood(false),
                               gls.residuals.cwiseProduct(gls.weight.cwiseSqrt()),
                               predict_areas(gls, error, root),
                               "Robust Fay-Herriot model"};
  bound_predictions(data, response, fitted);
  return fitted;
}

}  // namespace smallarea::detail
