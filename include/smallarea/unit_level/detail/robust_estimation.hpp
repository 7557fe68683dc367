#pragma once

#include <smallarea/unit_level/detail/unit_estimation.hpp>

namespace smallarea::detail {

/// x'beta and the predicted effects, for each of the survey's rows.
template <real_scalar Real>
vector<Real> fitted_values(const nested_data<Real>& data, const nested_parameters<Real>& fit) {
  vector<Real> values = data.design.covariates->basis() * fit.coefficients;
  for (index_t row = 0; row < values.size(); ++row) {
    const Real& effect = fit.effects[data.design.areas.codes()[row]];
    values[row] += effect;
    if (data.clusters.empty()) continue;
    const int c = data.clusters.codes()[row];
    values[row] += fit.cluster_gamma[c] * (fit.cluster_residuals[c] - effect);
  }
  return values;
}

/// The standard deviation that the median absolute value implies for a normal law about 0.
template <real_scalar Real>
Real robust_spread(const vector<Real>& values) {
  vector<Real> sizes = values.cwiseAbs();
  std::nth_element(sizes.data(), sizes.data() + sizes.size() / 2, sizes.data() + sizes.size());
  const Real middle = sizes[sizes.size() / 2];
  return middle > 0 ? Real(middle * Real(1.482602218505602))
                    : Real(sizes.mean() * Real(1.2533141373155));
}

/// A residual of more robust standard deviations than this is a gross error.
inline constexpr double gross_residual = 5;

/// Gives the errors the mean and the variance of the residuals that are not gross.
template <real_scalar Real>
void match_clean_residuals(const nested_data<Real>& data, const vector<Real>& residuals,
                           const std::vector<index_t>& clean, nested_parameters<Real>& fit) {
  const vector<Real>& scales = fit.alpha ? fit.alpha->error_scale : data.error_scale;
  const vector<Real> own = residuals.cwiseQuotient(scales).eval()(clean);
  const vector<Real> weights = data.weights(clean);
  const Real mean = weights.dot(own) / weights.sum();
  fit.clean_residuals = own.array() - mean;
  // Residuals are smaller than errors, by about the share of the rows that the fit has used up.
  const Real used = Real(data.design.columns()) + fit.gamma.sum() + fit.cluster_gamma.sum();
  fit.unit_variance = weights.dot(fit.clean_residuals.cwiseAbs2()) / weights.sum() /
                      std::max(Real(1 - used / Real(residuals.size())), Real(0.25));
  fit.coefficients += data.design.least_squares(mean * scales);
  if (fit.pseudo_values.size() > 0) fit.pseudo_values += mean * scales;
}

/// Solves Huber's estimating equations for the coefficients and effects, as in Fellner (1986) and
/// Sinha and Rao (2009), by fitting the ordinary model to pseudo-values again and again.
///
/// A pseudo-value is the fitted value plus psi(residual) / E psi', where psi is cut at 1.345 robust
/// standard deviations and is 0 for a gross error. It behaves as a response whose error has the
/// variance that the M-estimator sees, so the ordinary fit's area variance and shrinkage are right.
template <real_scalar Real>
nested_parameters<Real> estimate_robust(const nested_data<Real>& data, const vector<Real>& response,
                                        const nested_error_fit_options<Real>& options,
                                        bool in_full) {
  const auto fit_to = [&](const vector<Real>& values, bool full) {
    const vector<Real> offset = data.design.least_squares(values);
    return estimate_linear<Real>(data, values - data.design.covariates->basis() * offset, offset,
                                 options, full);
  };
  const Real tolerance = std::max(Real(in_full ? 1e-7 : 1e-2), epsilon_to<Real>(0.5));
  vector<Real> pseudo = response;
  vector<Real> before = response;
  std::vector<index_t> clean;
  Real cut = 0;
  Real slope = 1;
  for (int step = 1;; ++step) {
    checkpoint();
    nested_parameters<Real> fit = fit_to(pseudo, false);
    if (fit.coefficients.size() == 0) return fit;
    const vector<Real> centre = fitted_values(data, fit);
    const bool settled = step > 1 && (centre - before).cwiseAbs().maxCoeff() < tolerance * cut;
    if (settled || step == 5 * options.max_iterations) {
      if (in_full) fit = fit_to(pseudo, true);
      fit.converged = fit.converged && settled;
      fit.iterations = step;
      fit.pseudo_variance = fit.unit_variance;
      if (in_full) fit.pseudo_values = pseudo;
      match_clean_residuals<Real>(data, response - centre, clean, fit);
      for (index_t row = 0; row < response.size() && in_full; ++row) {
        if (!std::ranges::binary_search(clean, row)) fit.gross.push_back(row);
      }
      return fit;
    }
    const vector<Real>& scales = fit.alpha ? fit.alpha->error_scale : data.error_scale;
    const vector<Real> residuals = (response - centre).cwiseQuotient(scales);
    // What jumps with the residuals is fixed after some steps, so that the iteration cannot cycle.
    if (step <= 10) {
      const Real spread = robust_spread(residuals);
      cut = Real(1.345) * spread;
      slope = Real((residuals.array().abs() <= cut).count()) / Real(residuals.size());
      clean.clear();
      for (index_t row = 0; row < residuals.size(); ++row) {
        if (abs(residuals[row]) <= Real(gross_residual) * spread) clean.push_back(row);
      }
    }
    before = pseudo = centre;
    for (const index_t row : clean)
      pseudo[row] += scales[row] * std::clamp(residuals[row], Real(-cut), cut) / slope;
  }
}

/// As estimate_linear(), or robustly if the options say so.
template <real_scalar Real>
nested_parameters<Real> estimate_unit(const nested_data<Real>& data, vector<Real> residuals,
                                      const vector<Real>& offset,
                                      const nested_error_fit_options<Real>& options, bool in_full) {
  if (!options.robust) return estimate_linear(data, std::move(residuals), offset, options, in_full);
  return estimate_robust<Real>(data, data.design.covariates->basis() * offset + residuals, options,
                               in_full);
}

}  // namespace smallarea::detail
