#pragma once

#include <smallarea/area_level/detail/spatial_likelihood.hpp>
#include <smallarea/area_level/fay_herriot.hpp>

namespace smallarea::detail {

inline constexpr double largest_rho = 0.999;

/// The inverse of a 2 by 2 information matrix; if rho is held fixed, of its first entry alone.
template <real_scalar Real>
Eigen::Matrix<Real, 2, 2> invert_information(const Eigen::Matrix<Real, 2, 2>& a, bool rho_fixed) {
  Eigen::Matrix<Real, 2, 2> inverse;
  const Real determinant = a(0, 0) * a(1, 1) - a(0, 1) * a(0, 1);
  if (rho_fixed || !(determinant > 0)) {
    inverse << Real(1 / a(0, 0)), Real(0), Real(0), Real(0);
    return inverse;
  }
  inverse << a(1, 1), Real(-a(0, 1)), Real(-a(0, 1)), a(0, 0);
  return inverse / determinant;
}

/// Fisher scoring from the best of a few starts, with steps that are halved until they gain.
template <real_scalar Real>
spatial_gls<Real> maximise_spatial(const area_data<Real>& data,
                                   const spatial_weights<Real>& weights,
                                   const fay_herriot_fit_options<Real>& options,
                                   search_result<Real>& outcome) {
  const bool restricted = options.method == fay_herriot_method::reml;
  const auto height = [&](const spatial_gls<Real>& at) {
    return restricted ? at.restricted_log_likelihood : at.log_likelihood;
  };
  const Real plain = std::max(estimate_area_variance(data, data.response, options).value,
                              Real(data.variance.mean() / 100));
  spatial_gls<Real> best{data, weights, plain, 0};
  for (const double rho : {-0.5, 0.5, 0.85}) {
    spatial_gls<Real> other{data, weights, plain * Real(1 - rho * rho), Real(rho)};
    if (height(other) > height(best)) best = std::move(other);
  }
  const Real limit(largest_rho);
  outcome.converged = false;
  while (!outcome.converged && outcome.evaluations++ < options.max_iterations) {
    const typename spatial_gls<Real>::curvature here = best.scoring(restricted);
    Eigen::Matrix<Real, 2, 1> step = invert_information(here.information, false) * here.score;
    if (abs(best.rho) == limit && step[1] * best.rho > 0)
      step = invert_information(here.information, true) * here.score;
    // A step that would leave the range is shortened as a whole, so that it still leads uphill.
    Real length = 1;
    if (abs(best.rho + step[1]) > limit)
      length = abs(((step[1] > 0 ? limit : Real(-limit)) - best.rho) / step[1]);
    for (;; length /= 2) {
      const Real variance = std::max(Real(best.area_variance + length * step[0]), Real(0));
      Real rho = best.rho + length * step[1];
      if (abs(rho) > limit - options.tolerance) rho = rho > 0 ? limit : Real(-limit);
      outcome.converged = abs(variance - best.area_variance) <=
                              options.tolerance * (variance + data.variance.mean()) &&
                          abs(rho - best.rho) <= options.tolerance;
      spatial_gls<Real> next{data, weights, variance, rho};
      if (outcome.converged ||
          height(next) >= height(best) - 64 * epsilon<Real>() * abs(height(best))) {
        best = std::move(next);
        break;
      }
    }
  }
  outcome.value = best.area_variance;
  return best;
}

/// The spatial EBLUP and its MSE (Singh, Shukla and Kundu, 2005), for sampled and unsampled areas.
///
/// G = A shape is the covariance of all areas' effects, V that of the sampled areas' direct
/// estimates, and Z picks the sampled areas. With gain = G Z' V^-1 and rest = I - gain Z, the EBLUP
/// is X beta + gain (y - Z X beta). Its MSE is g1 + g2 + 2 g3 - g4, each the diagonal of a matrix:
///
///   g1 = rest G                                         if all parameters were known
///   g2 = rest X Cov(beta) X' rest'                      from estimating beta
///   g3 = sum_kl S_kl (rest G_k Z') V^-1 (rest G_l Z')'  from estimating A and rho
///   g4 = rest (sum_kl S_kl G_kl / 2) rest'              the bias of g1, as G is curved in rho
///
/// G_k and G_kl are derivatives in (A, rho), and S, `spread`, is the covariance of their estimates.
/// ML estimates of the two have the bias S pull / 2, whose effect on g1 is taken off as well.
template <real_scalar Real>
area_predictions<Real> predict_spatial(const spatial_gls<Real>& gls,
                                       const spatial_weights<Real>& weights,
                                       const Eigen::Matrix<Real, 2, 2>& spread, bool restricted) {
  const area_data<Real>& data = *gls.data;
  const auto diagonal = [](const matrix<Real>& a,
                           const matrix<Real>& b) -> vector<Real> {  // Of a b'.
    return a.cwiseProduct(b).rowwise().sum();
  };
  const matrix<Real> g = gls.area_variance * gls.shape;
  const matrix<Real> gain = matrix<Real>(g(Eigen::all, data.rows)) * gls.precision;
  matrix<Real> rest = matrix<Real>::Identity(data.size(), data.size());
  rest(Eigen::all, data.rows) -= gain;
  area_predictions<Real> result{data.all * gls.coefficients,
                                (Real(1) - rest.diagonal().array()).matrix(),
                                diagonal(rest, g),
                                {}};
  result.value += gain * gls.residuals;

  const matrix<Real> direction = rest * data.all;
  const vector<Real> g2 = diagonal(direction * gls.covariance, direction);
  std::array<matrix<Real>, 2> moved;
  Eigen::Matrix<Real, 2, 1> pull;
  for (int k = 0; k < 2; ++k) {
    const matrix<Real> part = gls.derivative(k);
    checkpoint();
    moved[k] = rest * part;
    const matrix<Real> image = matrix<Real>(part(data.rows, data.rows)) * gls.weighted;
    pull[k] = -diagonal(gls.weighted * gls.covariance, image).sum();
  }
  const Eigen::Matrix<Real, 2, 1> bias = spread * pull / Real(2);
  vector<Real> g3 = vector<Real>::Zero(data.size());
  vector<Real> corrected = result.g1;
  for (int k = 0; k < 2; ++k) {
    const matrix<Real> mixed =
        (spread(k, 0) * moved[0] + spread(k, 1) * moved[1]).eval()(Eigen::all, data.rows);
    checkpoint();
    g3 += diagonal(matrix<Real>(moved[k](Eigen::all, data.rows)) * gls.precision, mixed);
    if (!restricted) corrected -= bias[k] * diagonal(moved[k], rest);
  }
  checkpoint();
  const matrix<Real> squeezed = gls.shape * weights.gram;
  const matrix<Real> bend = -gls.turn * gls.shape_slope - squeezed * gls.shape;  // Half of shape''.
  const matrix<Real> second =
      spread(0, 1) * gls.shape_slope + Real(spread(1, 1) * gls.area_variance) * bend;
  corrected += g3 - diagonal(rest * second, rest);
  result.mse = corrected.cwiseMax(Real(0)) + g2 + g3;
  return result;
}

}  // namespace smallarea::detail
