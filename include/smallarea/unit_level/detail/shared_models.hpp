#pragma once

#include <smallarea/unit_level/detail/shared_fit.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

// The normal and the logistic model with shared effects.
namespace smallarea::detail {

/// What a prediction asks of the fit.
struct shared_plan {
  std::shared_ptr<const shared_layout> layout;
  census_clusters psus;
  bool integrated;  ///< A Bayesian model's variances are so in any case.
  executor workers;
};

/// A fit whose coefficients are changes from `offset`, in a basis that `transform` undoes.
template <real_scalar Wide>
struct shared_model {
  shared_fit<Wide> fit;
  matrix<Wide> transform;
  vector<Wide> offset;
  /// The errors' variance over that which the fit sees. Only a robust fit's is not 1.
  Wide variance_factor = 1;
  vector<Wide> fitted{};  ///< As fit_summary has them.

  [[nodiscard]] matrix<Wide> coefficients(const shared_sets<Wide>& sets) const {
    return transform * matrix<Wide>(sets.values.bottomRows(offset.size()).colwise() + offset);
  }

  /// Only the coefficients, the variances and the fitted values.
  [[nodiscard]] fit_summary summary(const std::vector<std::string>& names) const {
    const matrix<Wide> covariance =
        matrix<Wide>(transform * fit.covariance()) * transform.transpose();
    fit_summary all;
    summarise_coefficients<Wide>(all, names, coefficients(fit.mean()), covariance);
    all.fitted = fitted.template cast<double>();
    all.parameters = fit.variances();
    if (variance_factor != 1)
      all.parameters.back().estimate *= static_cast<double>(variance_factor);
    return all;
  }
};

/// The logistic distribution's standard deviation is 1.8, so this matches the logistic model's 1.
inline constexpr double normal_prior_scale = 0.55;
/// Real areas are never all alike, so their own effects' priors avoid 0. The normal model's needs
/// to do so less, since its calibration adds a misfit.
inline constexpr double normal_prior_power = 0.5;
inline constexpr double logistic_prior_power = 2;
/// With that power, it makes a standard deviation of about 0.45 in the log odds the likeliest.
inline constexpr double logistic_own_scale = 0.35;

/// `households` gives the errors' scales and any pseudo-values of a robust fit.
template <real_scalar Real>
shared_model<wide<Real>> share_normal(const nested_data<Real>& data,
                                      const nested_parameters<Real>& households,
                                      const shared_plan& plan, const spread_prior& own_prior) {
  using Wide = wide<Real>;
  const bool robust = households.pseudo_values.size() > 0;
  const matrix<Wide>& basis = data.design.covariates->basis().template cast<Wide>();
  const vector<Wide> offset = data.statistics.offset.template cast<Wide>();
  const vector<Wide> weights =
      effective_weights<Wide>(data.design.areas, data.weights.template cast<Wide>());
  const vector<Real>& scales = households.alpha ? households.alpha->error_scale : data.error_scale;
  const vector<Real>& response = robust ? households.pseudo_values : data.response;
  const variance_treatment treatment{
      plan.integrated || own_prior, normal_prior_scale,
      own_prior ? own_prior : half_t_prior(normal_prior_scale, normal_prior_power)};
  const double freedom =
      std::max(static_cast<double>(weights.sum()) - static_cast<double>(basis.cols()), 1.0);
  shared_model<Wide> made{
      {plan.layout,
       {*plan.layout, basis, response.template cast<Wide>() - basis * offset,
        weights.cwiseQuotient(scales.template cast<Wide>().cwiseAbs2()), freedom},
       treatment,
       treatment.start(*plan.layout),
       plan.psus,
       plan.workers},
      data.design.covariates->transform().template cast<Wide>(),
      offset,
      robust ? Wide(households.unit_variance / households.pseudo_variance) : Wide(1)};
  made.fitted = basis * offset + made.fit.predicted(basis);
  return made;
}

/// Each row's log odds, as a normal distribution given the data.
template <real_scalar Wide>
struct uncertain_log_odds {
  vector<Wide> mean;
  vector<Wide> variance;

  /// The linear model whose log-likelihood has the same expected slope and curvature.
  [[nodiscard]] linear_survey<Wide> linearised(const shared_layout& layout,
                                               const matrix<Wide>& basis,
                                               const vector<Wide>& shares,
                                               const vector<Wide>& trials) const {
    using Array = Eigen::Array<Wide, Eigen::Dynamic, 1>;
    const gauss_rule rule = normal_rule(5);
    const Array spread = variance.array().sqrt();
    Array chance = Array::Zero(mean.size());
    Array mass = Array::Constant(mean.size(), Wide(1e-12));
    for (index_t k = 0; k < rule.size(); ++k) {
      const Array p = (Wide(1) + (-mean.array() - Wide(rule.nodes[k]) * spread).exp()).inverse();
      chance += Wide(rule.weights[k]) * p;
      mass += Wide(rule.weights[k]) * p * (Wide(1) - p);
    }
    return {layout, basis, mean.array() + (shares.array() - chance) / mass, trials.array() * mass,
            std::nullopt};
  }

  /// Moves to what that model's fit says, but by no more than Newton's method can be trusted to.
  void update(const shared_layout& layout, const matrix<Wide>& basis,
              const linear_survey<Wide>& survey, const shared_gls<Wide>& gls) {
    constexpr double longest_step = 2;
    const vector<Wide> left = Wide(1) - gls.cluster_gamma().array();
    const vector<Wide> of_areas =
        gls.area_gamma().cwiseQuotient(gls.areas.area_mass).eval()(survey.sums.area_of);
    const std::vector<int>& cluster_of =
        (layout.clusters.empty() ? layout.areas : layout.clusters).codes();
    variance = vector<Wide>(left.array() *
                            (gls.cluster_ratio + left.array() * of_areas.array()))(cluster_of);
    const vector<Wide> next = predicted_rows(layout, basis, survey, gls);
    mean += (next - mean).cwiseMax(Wide(-longest_step)).cwiseMin(Wide(longest_step));
  }
};

/// Fits the linear model that stands for the logistic one again and again, which converges to the
/// Gaussian variational approximation (Ormerod and Wand, 2012). It starts from the coefficients, in
/// the basis, of a fit without shared effects.
template <real_scalar Real>
shared_model<wide<Real>> share_logistic(const logistic_data<Real>& data,
                                        const vector<wide<Real>>& start,
                                        const logistic_penalty<wide<Real>>& prior,
                                        const shared_plan& plan) {
  using Wide = wide<Real>;
  constexpr int rounds = 12;
  const binary_survey<Real>& survey = *data.survey;
  const shared_layout& layout = *plan.layout;
  const matrix<Wide> basis =
      data.cells.design.basis()(data.cells.cell_of_row, Eigen::indexing::all);
  const auto [left, shares] = survey.template trials_and_shares<Wide>(data.outcome);
  const vector<Wide> trials = survey.scaled_weights.cwiseProduct(left);
  variance_treatment treatment{plan.integrated || prior.spread_precision > 0, 1,
                               half_t_prior(logistic_own_scale, logistic_prior_power)};
  if (const auto precision = static_cast<double>(prior.spread_precision); precision > 0)
    treatment.own_prior = [precision](double t) { return t - precision * exp(2 * t) / 2; };
  spread_search search = treatment.start(layout);
  uncertain_log_odds<Wide> log_odds{basis * start, vector<Wide>::Zero(basis.rows())};
  for (int round = 1;; ++round) {
    linear_survey<Wide> linear = log_odds.linearised(layout, basis, shares, trials);
    linear.prior_precision = prior.precision;
    if (prior.tilt.size() > 0) linear.prior_pull = prior.tilt;
    if (round == rounds)
      return {{plan.layout, std::move(linear), treatment, search, plan.psus, plan.workers},
              data.cells.design.transform(),
              vector<Wide>::Zero(basis.cols()),
              Wide(1),
              (Wide(1) + (-log_odds.mean.array()).exp()).inverse()};
    search.climb(treatment.density(layout, linear), round == 1 ? 3 : 1,
                 treatment.integrated ? 1 : 0.1);
    const shared_gls<Wide> gls{layout, linear, search.centre};
    if (!is_finite(gls.log_likelihood)) throw fit_error{"the fit of the areas' effects broke down"};
    log_odds.update(layout, basis, linear, gls);
  }
}

}  // namespace smallarea::detail
