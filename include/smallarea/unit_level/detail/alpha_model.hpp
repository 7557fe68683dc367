#pragma once

#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/unit_level/detail/nested_design.hpp>
#include <smallarea/unit_level/nested_error_options.hpp>

// The alpha model of Elbers, Lanjouw and Lanjouw (2003): the logit of each squared household
// residual, as a share of 1.05 times the largest, is regressed on covariates.
namespace smallarea::detail {

/// A household's variance as a multiple of the unit variance, from its linear predictor: the
/// inverse logit with its second-order correction for the regression's own error.
template <real_pack Pack>
SMALLAREA_INLINE Pack alpha_variance(const Pack& predictor,
                                     const std::type_identity_t<Pack>& height,
                                     const std::type_identity_t<Pack>& spread) {
  const element_of<Pack> one = 1;
  const Pack share = one / (one + fast_exp<Pack>(-at_least(predictor, -100)));
  const Pack correction =
      one + spread * (one - share) * (one - share - share) * element_of<Pack>(0.5);
  return height * share * at_least(correction, 0.1);
}

/// The same for the log-linear form. The bounds hold far outside the survey's covariates.
template <real_pack Pack>
SMALLAREA_INLINE Pack log_linear_variance(const Pack& predictor,
                                          const std::type_identity_t<Pack>& height) {
  return height * fast_exp<Pack>(at_most<Pack>(at_least(predictor, -5), 3));
}

template <real_scalar Real>
struct alpha_curve {
  vector<Real> coefficients;
  /// Makes the survey's multiples average 1. The residuals give the variances' shape; their level
  /// is the unit variance's, which allows for the fitted effects and coefficients.
  Real height;
  Real spread;              ///< The variance of the regression's errors.
  bool log_linear = false;  ///< The multiple is then height * exp(predictor).
};

template <real_scalar Real>
struct alpha_fit {
  alpha_curve<Real> curve;
  matrix<Real> covariance_root;  ///< Of the coefficients.
  vector<Real> error_scale;      ///< Of the survey's households.
};

/// A gamma regression of squared residuals with a log link, by Fisher scoring. Its information does
/// not depend on the coefficients. `used` are the rows' weights, and 0 for those that are left out.
template <real_scalar Real>
alpha_fit<Real> fit_log_linear(const conditioned_design<Real>& design,
                               const cholesky<Real>& information, vector<Real> squares,
                               const vector<Real>& used, const vector<Real>& weights) {
  squares *= used.sum() / used.dot(squares);
  vector<Real> coefficients = vector<Real>::Zero(design.columns());
  vector<Real> multiples = vector<Real>::Ones(squares.size());
  vector<Real> predictors = vector<Real>::Zero(squares.size());
  vector<Real> excess;
  for (int step = 0; step < 200; ++step) {
    checkpoint();
    excess = squares.cwiseQuotient(multiples).array() - Real(1);
    const vector<Real> weighted = used.cwiseProduct(excess);
    const vector<Real> change = information.solve(design.basis().transpose() * weighted);
    const vector<Real> moves = design.basis() * change;
    const Real largest = moves.cwiseAbs().maxCoeff();
    coefficients += change / std::max(largest, Real(1));
    multiples = predictors += moves / std::max(largest, Real(1));
    for (Real& value : multiples)
      value = static_cast<Real>(log_linear_variance<wide<Real>>(value, 1));
    if (largest < Real(1e-5)) break;
  }
  const Real spread = used.dot(excess.cwiseAbs2()) / (used.sum() - Real(design.columns()));
  const Real height = weights.sum() / weights.dot(multiples);
  return {{design.transform() * coefficients, height, spread, true},
          design.transform() * information.inverse_upper() * Real(sqrt(spread)),
          (multiples * height).cwiseSqrt()};
}

/// From the residuals of a regression without effects. Households alone in their group say nothing
/// of their own variance, and are left out of the regression.
template <real_scalar Real>
alpha_fit<Real> fit_alpha(const conditioned_design<Real>& design, const labels& groups,
                          const vector<Real>& residuals, const vector<Real>& weights,
                          variance_form form, const Real& unit_variance) {
  const index_t rows = residuals.size();
  const std::vector<index_t> counts = groups.counts();
  const vector<Real> totals = group_sums(groups, residuals);
  vector<Real> squares = vector<Real>::Zero(rows);
  for (index_t row = 0; row < rows; ++row) {
    const int group = groups.codes()[row];
    const Real n(counts[group]);
    if (n > 1)
      squares[row] = square<Real>(residuals[row] - totals[group] / n) *
                     (form == variance_form::ell ? Real(1) : Real(n / (n - 1)));
  }
  const Real bound = Real(105) / 100 * squares.maxCoeff();
  vector<Real> used = vector<Real>::Zero(rows);
  vector<Real> logits = used;
  Real count = 0;
  for (index_t row = 0; row < rows; ++row) {
    if (squares[row] <= square(epsilon<Real>()) * bound) continue;
    used[row] = weights[row];
    logits[row] = log(squares[row] / (bound - squares[row]));
    count += 1;
  }
  used *= count / used.sum();
  const cholesky<Real> information{cross_product(design.basis(), used)};
  if (!information.positive() || count <= Real(design.columns())) {
    throw fit_error{
        "too few households share a group with others to fit the alpha model; give it fewer "
        "covariates"};
  }
  if (form == variance_form::log_linear)
    return fit_log_linear(design, information, squares, used, weights);
  const vector<Real> weighted = used.cwiseProduct(logits);
  const vector<Real> coefficients = information.solve(design.basis().transpose() * weighted);
  vector<Real> multiples = design.basis() * coefficients;
  const Real spread = used.dot((logits - multiples).cwiseAbs2()) / (count - Real(design.columns()));
  for (Real& value : multiples)
    value = static_cast<Real>(alpha_variance<wide<Real>>(value, 1, spread));
  const Real height = form == variance_form::ell ? Real(bound / unit_variance)
                                                 : Real(weights.sum() / weights.dot(multiples));
  return {{design.transform() * coefficients, height, spread},
          design.transform() * information.inverse_upper() * Real(sqrt(spread)),
          (multiples * height).cwiseSqrt()};
}

}  // namespace smallarea::detail
