#pragma once

#include <smallarea/unit_level/detail/nested_estimation.hpp>

// Fits that use survey weights w, for households whose error variances are k^2 times the unit one.
namespace smallarea::detail {

/// The covariates' sums with the weights a = w / k^2, and with a^2 k^2.
template <real_scalar Real>
struct weighted_design {
  weighted_design(const nested_design<Real>& plain, const vector<Real>& weights,
                  const vector<Real>& error_scale)
      : design{plain.covariates, plain.areas, weights.cwiseQuotient(error_scale.cwiseAbs2())},
        survey_weights{weights},
        effective_mass{design.mass.cwiseProduct(group_sums(plain.areas, weights))
                           .cwiseQuotient(group_sums<Real>(plain.areas, weights.cwiseAbs2()))},
        second_mass{group_sums(plain.areas, second_weights())} {}

  [[nodiscard]] vector<Real> second_weights() const {
    return design.weights.cwiseProduct(survey_weights);
  }

  /// Adds what covariances need.
  void add_second_moments() {
    second_gram = cross_product(design.covariates->basis(), second_weights());
    second_sums = group_sums(design.areas, design.covariates->basis(), second_weights());
  }

  /// The sum of a^2 k^2 (x - gamma mean)(x - gamma mean)'.
  [[nodiscard]] matrix<Real> spread_about(const vector<Real>& gamma) const {
    const matrix<Real> pulled = gamma.asDiagonal() * design.means;
    const matrix<Real> cross = second_sums.transpose() * pulled;
    return second_gram - cross - cross.transpose() + cross_product(pulled, second_mass);
  }

  nested_design<Real> design;
  vector<Real> survey_weights;
  vector<Real>
      effective_mass;  ///< The precision of an area's weighted mean, times the unit variance.
  vector<Real> second_mass;
  matrix<Real> second_gram;
  matrix<Real> second_sums;
};

/// You and Rao's (2002) estimating equation at a ratio of the variances.
template <real_scalar Real>
nested_gls<Real> pseudo_gls(const weighted_design<Real>& data,
                            const nested_response<Real>& response, const Real& ratio) {
  return {data.design, response, ratio, data.effective_mass};
}

/// The covariance of its coefficients, over the unit variance.
template <real_scalar Real>
matrix<Real> pseudo_covariance(const weighted_design<Real>& data, const nested_gls<Real>& gls) {
  const vector<Real> gamma = Real(1) - gls.weight.array() / data.design.mass.array();
  const matrix<Real> bread = gls.information.inverse();
  const matrix<Real> meat =
      data.spread_about(gamma) +
      gls.ratio * cross_product<Real>(data.design.means, gls.weight.cwiseAbs2());
  return matrix<Real>(bread * meat) * bread;
}

/// Sets the area effects that go with some coefficients and the variances already there.
template <real_scalar Real>
void predict_weighted_effects(const weighted_design<Real>& data,
                              const nested_response<Real>& response,
                              const vector<Real>& coefficients,
                              nested_parameters<Real>& parameters) {
  const vector<Real> drift = coefficients - response.offset;
  const vector<Real> fitted = data.design.means * drift;
  const vector<Real> signal =
      data.effective_mass * Real(parameters.area_variance / parameters.unit_variance);
  parameters.coefficients = coefficients;
  parameters.gamma = signal.array() / (signal.array() + Real(1));
  parameters.effects = parameters.gamma.cwiseProduct(response.means - fitted);
  const vector<Real> noise =
      parameters.unit_variance * data.second_mass.cwiseQuotient(data.design.mass.cwiseAbs2());
  parameters.effect_variance =
      (parameters.area_variance -
       parameters.gamma.array().square() * (noise.array() + parameters.area_variance))
          .max(Real(0));
}

/// Henderson's method with weighted sums of squares.
template <real_scalar Real>
variance_pair<Real> weighted_henderson(const weighted_design<Real>& data,
                                       const nested_response<Real>& response) {
  const nested_design<Real>& design = data.design;
  const matrix<Real>& root = design.within_inverse.root;
  const matrix<Real> centred = data.spread_about(vector<Real>::Ones(design.mass.size())) * root;
  const Real all = design.mass.sum();
  const Real unit =
      design.within_residual_squares(response) /
      (all - data.second_mass.cwiseQuotient(design.mass).sum() - root.cwiseProduct(centred).sum());
  const Real freedom = all - design.total.inverse().cwiseProduct(data.second_gram).sum();
  return {(design.total_residual_squares(response) - freedom * unit) / design.between_trace, unit};
}

/// The fixed point of the iteration of You, Rao and Kovacevic (2003). There the squared effects add
/// up to the area variance times the sum of gamma, which is solved for directly.
template <real_scalar Real>
variance_pair<Real> iwee_variances(const weighted_design<Real>& data,
                                   const nested_response<Real>& response, const Real& guess,
                                   const nested_error_fit_options<Real>& options,
                                   nested_parameters<Real>& outcome) {
  const nested_design<Real>& design = data.design;
  const Real freedom = design.mass.sum() - design.mass.cwiseQuotient(data.effective_mass).sum();
  const auto unit_variance = [&](const nested_gls<Real>& gls) -> Real {
    const vector<Real> drift = gls.coefficients - response.offset;
    const vector<Real> image = design.within * drift;
    return (response.within_squares + drift.dot(image - 2 * response.within_cross)) / freedom;
  };
  const search_result<Real> ratio = find_variance<Real>(
      [&](const Real& value) -> Real {
        const nested_gls<Real> gls = pseudo_gls(data, response, value);
        if (!gls.valid()) return not_a_number<Real>();
        const vector<Real> precision = (data.effective_mass.array().inverse() + value).inverse();
        return precision.cwiseProduct(gls.residual_means).squaredNorm() /
                   (unit_variance(gls) * precision.sum()) -
               1;
      },
      guess > 0 ? guess : Real(1 / data.effective_mass.mean()), options.tolerance,
      options.max_iterations);
  outcome.iterations = ratio.evaluations;
  outcome.converged = ratio.converged;
  const Real unit = unit_variance(pseudo_gls(data, response, ratio.value));
  return {ratio.value * unit, unit};
}

/// The moment estimates of Elbers, Lanjouw and Lanjouw (2002), from weighted least-squares
/// residuals.
template <real_scalar Real>
variance_pair<Real> ell_variances(const weighted_design<Real>& data,
                                  const vector<Real>& residuals) {
  const nested_design<Real>& design = data.design;
  const vector<Real> ones = vector<Real>::Ones(design.rows());
  const vector<Real> counts = group_sums(design.areas, ones);
  const vector<Real> means = group_sums(design.areas, residuals).cwiseQuotient(counts);
  const vector<Real> squares =
      group_sums<Real>(design.areas, (residuals - means(design.areas.codes())).cwiseAbs2());
  const vector<Real> share = design.mass / design.mass.sum();
  const Real pooled = squares.sum() / Real(design.rows() - counts.size());
  const Real centre = share.dot(means);
  Real excess = 0;
  for (index_t d = 0; d < counts.size(); ++d) {
    const Real noise = counts[d] > 1 ? Real(squares[d] / (counts[d] * (counts[d] - 1))) : pooled;
    excess += share[d] * (square<Real>(means[d] - centre) - (1 - share[d]) * noise);
  }
  const Real area = std::max(Real(excess / (1 - share.squaredNorm())), Real(0));
  return {area,
          data.survey_weights.dot(residuals.cwiseAbs2()) / Real(design.rows() - design.columns()) -
              area};
}

template <real_scalar Real>
struct coefficient_step {
  vector<Real> change;  ///< From the coefficients that gave the residuals.
  matrix<Real> covariance;
};

/// ELL's weighted GLS, (X' W V^-1 X)^-1 X' W V^-1 y. That matrix is not symmetric, so its
/// covariance ends with a transpose (Haslett, Isidro and Jones, 2010).
template <real_scalar Real>
coefficient_step<Real> ell_coefficients(const weighted_design<Real>& data,
                                        const vector<Real>& residuals,
                                        const variance_pair<Real>& variances,
                                        bool with_covariance) {
  const nested_design<Real>& design = data.design;
  const matrix<Real>& z = design.covariates->basis();
  const vector<Real> precision = design.weights.cwiseQuotient(data.survey_weights);
  const vector<Real> pull =
      variances.area /
      (variances.unit + variances.area * group_sums(design.areas, precision).array());
  const matrix<Real> weighted = design.mass.asDiagonal() * design.means;
  const matrix<Real> pulled = (pull.asDiagonal() * weighted).transpose();
  const matrix<Real> gram = design.within + cross_product(design.means, design.mass);
  const matrix<Real> bread =
      invert_general<Real>(gram - pulled * group_sums(design.areas, z, precision));
  const vector<Real> scaled = design.weights.cwiseProduct(residuals);
  vector<Real> cross = z.transpose() * scaled;
  cross -= pulled * group_sums<Real>(design.areas, precision.cwiseProduct(residuals));
  if (!with_covariance) return {bread * cross, {}};
  const matrix<Real> half = bread * matrix<Real>(data.second_gram - pulled * weighted);
  return {bread * cross, variances.unit * half * bread.transpose()};
}

/// The sandwich covariance of weighted least squares, with the groups as PSUs.
template <real_scalar Real>
matrix<Real> sandwich_covariance(const weighted_design<Real>& data, const vector<Real>& residuals) {
  const nested_design<Real>& design = data.design;
  const Real groups(design.areas.groups());
  const matrix<Real> scores = group_sums<Real>(design.areas, design.covariates->basis(),
                                               design.weights.cwiseProduct(residuals));
  return groups / (groups - 1) * cross_product<Real>(scores * design.total.inverse());
}

}  // namespace smallarea::detail
