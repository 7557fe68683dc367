#pragma once

#include <smallarea/core/detail/variance_search.hpp>
#include <smallarea/unit_level/detail/alpha_model.hpp>

namespace smallarea::detail {

/// Generalised least squares at one ratio of area variance to unit variance, in O(D p^2).
template <real_scalar Real>
struct nested_gls {
  nested_gls(const nested_design<Real>& statistics, const nested_response<Real>& response,
             const Real& variance_ratio)
      : design{statistics},
        ratio{variance_ratio},
        weight{design.mass.array() / (design.mass.array() * ratio + Real(1))},
        information{design.within + design.between(weight)} {
    solve(response);
  }

  /// With survey weights, an area's mean is as precise as if it had a smaller, effective mass.
  nested_gls(const nested_design<Real>& statistics, const nested_response<Real>& response,
             const Real& variance_ratio, const vector<Real>& effective_mass)
      : design{statistics},
        ratio{variance_ratio},
        weight{design.mass.array() / (effective_mass.array() * ratio + Real(1))},
        information{design.within + cross_product(design.means, weight)} {
    solve(response);
  }

  [[nodiscard]] bool valid() const { return squares > 0; }

  [[nodiscard]] Real freedom(bool restricted) const {
    return Real(design.rows() - (restricted ? design.columns() : 0));
  }

  /// The log-likelihood with the coefficients profiled out, or the restricted one.
  [[nodiscard]] Real log_likelihood(const Real& unit_variance, bool restricted) const {
    Real deviance =
        freedom(restricted) * (log_two_pi<Real>() + log(unit_variance)) + squares / unit_variance;
    for (const Real& mass : design.mass) deviance += log1p(mass * ratio);
    if (restricted) {
      deviance += information.log_determinant() + design.covariates->log_determinant_offset();
    }
    return -deviance / 2;
  }

  /// As above, with the unit variance profiled out too.
  [[nodiscard]] Real profile(bool restricted) const {
    return log_likelihood(squares / freedom(restricted), restricted);
  }

  /// The derivative of profile() in the ratio, over a positive factor that makes it nearly linear.
  /// It is for the first constructor only.
  [[nodiscard]] Real slope(bool restricted) const {
    if (!valid()) return not_a_number<Real>();
    Real expected = weight.sum();
    if (restricted)
      expected -= information.inverse().cwiseProduct(design.between(weight.cwiseAbs2())).sum();
    const Real observed =
        freedom(restricted) * weight.cwiseProduct(residual_means).squaredNorm() / squares;
    return (observed / expected - 1) * (1 + ratio * design.mass.mean());
  }

  const nested_design<Real>& design;
  Real ratio;
  vector<Real> weight;         ///< Of each area's mean: its mass times 1 - gamma.
  cholesky<Real> information;  ///< Z' V^-1 Z, in units of the unit variance.
  vector<Real> coefficients;
  vector<Real> residual_means;
  Real squares = 0;  ///< r' V^-1 r, in the same units.

 private:
  void solve(const nested_response<Real>& response) {
    if (!information.positive()) return;
    const vector<Real> weighted_means = weight.cwiseProduct(response.means);
    const vector<Real> cross = design.means.transpose() * weighted_means;
    const vector<Real> whitened = information.whiten(response.within_cross + cross);
    const vector<Real> correction = information.colour(whitened);
    const vector<Real> fitted_means = design.means * correction;
    coefficients = response.offset + correction;
    residual_means = response.means - fitted_means;
    squares = response.within_squares + weighted_means.dot(response.means) - whitened.squaredNorm();
  }
};

/// What a fit and each of its bootstrap refits estimate.
template <real_scalar Real>
struct nested_parameters {
  vector<Real> coefficients{};  ///< In the conditioned basis.
  Real area_variance = 0;
  Real unit_variance = 0;
  vector<Real> gamma{};
  vector<Real> effects{};
  vector<Real> effect_variance{};  ///< Of each area's effect, given the data.
  int iterations = 0;
  bool converged = false;
  /// In the two-fold model: each sampled cluster's weight on its own mean residual, and that mean.
  Real cluster_variance = 0;
  vector<Real> cluster_gamma{};
  vector<Real> cluster_residuals{};
  std::optional<alpha_fit<Real>> alpha{};
  /// Refits may leave these out.
  matrix<Real> covariance{};
  Real log_likelihood = 0;
  /// Of a robust fit: the rows that are taken for gross errors, and the others' residuals over
  /// their error scales.
  std::vector<index_t> gross{};
  vector<Real> clean_residuals{};
  /// Of a robust fit too: the response to which the ordinary fit gives the same coefficients and
  /// effects, and that fit's unit variance.
  vector<Real> pseudo_values{};
  Real pseudo_variance = 0;
};

template <real_scalar Real>
struct variance_pair {
  Real area;
  Real unit;
};

/// Henderson's method III. The area variance may come out negative.
template <real_scalar Real>
variance_pair<Real> henderson_variances(const nested_design<Real>& design,
                                        const nested_response<Real>& response) {
  const Real unit = design.within_residual_squares(response) / Real(design.within_freedom());
  const Real squares = design.total_residual_squares(response);
  return {(squares - Real(design.rows() - design.columns()) * unit) / design.between_trace, unit};
}

/// The ratio of area to unit variance that maximises the (restricted) likelihood.
template <real_scalar Real>
search_result<Real> likelihood_ratio(const nested_design<Real>& design,
                                     const nested_response<Real>& response, const Real& guess,
                                     const nested_error_fit_options<Real>& options) {
  const bool restricted = options.method != nested_error_method::ml;
  const auto at = [&](const Real& ratio) { return nested_gls<Real>{design, response, ratio}; };
  search_result<Real> found = find_variance<Real>(
      [&](const Real& ratio) -> Real { return at(ratio).slope(restricted); },
      guess > 0 ? guess : Real(1 / design.mass.mean()), options.tolerance, options.max_iterations);
  // Very unequal areas can give the likelihood a second peak, on the boundary.
  if (found.converged && found.value > 0 &&
      at(0).profile(restricted) > at(found.value).profile(restricted)) {
    found.value = 0;
  }
  return found;
}

/// Sets the coefficients and area effects that go with the variances.
template <real_scalar Real>
void predict_effects(const nested_gls<Real>& gls, nested_parameters<Real>& parameters) {
  parameters.coefficients = gls.coefficients;
  parameters.gamma = gls.weight * gls.ratio;
  parameters.effects = parameters.gamma.cwiseProduct(gls.residual_means);
  parameters.effect_variance = gls.weight.cwiseQuotient(gls.design.mass) * parameters.area_variance;
}

/// Leaves the coefficients empty if the numbers break down.
template <real_scalar Real>
nested_parameters<Real> estimate_nested(const nested_design<Real>& design,
                                        const nested_response<Real>& response,
                                        const nested_error_fit_options<Real>& options) {
  nested_parameters<Real> result;
  const variance_pair<Real> moments = henderson_variances(design, response);
  if (!(moments.unit > 0)) return result;
  search_result<Real> ratio{std::max(Real(moments.area / moments.unit), Real(0))};
  const bool by_moments = options.method == nested_error_method::henderson;
  if (!by_moments) ratio = likelihood_ratio(design, response, ratio.value, options);
  const nested_gls<Real> gls{design, response, ratio.value};
  if (!gls.valid()) return result;
  result.unit_variance = by_moments
                             ? moments.unit
                             : gls.squares / gls.freedom(options.method != nested_error_method::ml);
  result.area_variance = ratio.value * result.unit_variance;
  result.iterations = ratio.evaluations;
  result.converged = ratio.converged;
  predict_effects(gls, result);
  return result;
}

/// The large-sample covariance of the two variance estimates (Prasad and Rao, 1990).
template <real_scalar Real>
struct variance_covariance {
  Real area;
  Real unit;
  Real cross;
};

template <real_scalar Real>
variance_covariance<Real> covariance_of_variances(const nested_design<Real>& design,
                                                  const Real& area_variance,
                                                  const Real& unit_variance, bool by_moments) {
  // Everything is in units of the unit variance until the end, to keep float in range.
  const Real ratio = area_variance / unit_variance;
  const Real twice = 2 * square(unit_variance);
  if (by_moments) {
    const Real within(design.within_freedom());
    const Real total(design.rows() - design.columns());
    const Real& trace = design.between_trace;
    const Real area = (total - within) * total / within + 2 * trace * ratio +
                      design.between_trace_squared * square(ratio);
    return {twice * area / square(trace), twice / within,
            -twice * (total - within) / (within * trace)};
  }
  Real area = 0;
  Real unit(design.rows() - design.areas.groups());
  Real cross = 0;
  for (const Real& mass : design.mass) {
    const Real weight = 1 / square<Real>(1 + mass * ratio);
    area += mass * mass * weight;
    cross += mass * weight;
    unit += weight;
  }
  const Real factor = twice / (area * unit - cross * cross);
  return {factor * unit, factor * area, -factor * cross};
}

}  // namespace smallarea::detail
