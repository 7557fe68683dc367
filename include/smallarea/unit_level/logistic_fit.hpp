#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/detail/logistic_estimation.hpp>

namespace smallarea {

/// A logistic mixed model's maximum-likelihood fit.
template <real_scalar Real>
class logistic_fit {
  using Wide = detail::wide<Real>;

 public:
  [[nodiscard]] const logistic_mixed<Real>& model() const { return model_; }
  [[nodiscard]] const logistic_fit_options& options() const { return options_; }

  [[nodiscard]] vector<Real> coefficients() const {
    return (cells().design.transform() * parameters_.values.head(cells().columns()))
        .template cast<Real>();
  }
  /// The inverse of the observed information, which allows for the variances being estimated.
  [[nodiscard]] matrix<Real> covariance() const {
    return cells()
        .design
        .original_covariance(
            parameters_.covariance.topLeftCorner(cells().columns(), cells().columns()))
        .template cast<Real>();
  }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance().diagonal().cwiseSqrt(); }

  [[nodiscard]] Real area_variance() const { return Real(detail::square(spreads().area)); }
  /// 0 if the model has no clusters.
  [[nodiscard]] Real cluster_variance() const { return Real(detail::square(spreads().cluster)); }

  /// The mean and the variance of each sampled area's effect given the data, in the order of
  /// model().areas().names().
  [[nodiscard]] vector<Real> area_effects() const {
    return parameters_.effects.area_mean.template cast<Real>();
  }
  [[nodiscard]] vector<Real> effect_variances() const {
    return parameters_.effects.area_variance.template cast<Real>();
  }

  /// Of the households' own outcomes, so that counts add no binomial coefficients. With weights it
  /// is the pseudo-likelihood.
  [[nodiscard]] Real log_likelihood() const { return Real(parameters_.log_likelihood); }
  [[nodiscard]] Real aic() const {
    return 2 * (Real(parameters_.values.size()) - log_likelihood());
  }

  [[nodiscard]] bool converged() const { return parameters_.converged; }
  [[nodiscard]] bool on_boundary() const {
    return spreads().area == 0 || (cells().layout.two_fold && spreads().cluster == 0);
  }
  /// The columns whose coefficients the data do not bound. A weak prior keeps them finite.
  [[nodiscard]] const std::vector<index_t>& separating() const {
    return parameters_.separated.columns;
  }

 private:
  friend struct detail::access;

  logistic_fit(logistic_mixed<Real> model, logistic_fit_options options,
               detail::logistic_estimate<Wide> parameters)
      : model_{std::move(model)}, options_{options}, parameters_{std::move(parameters)} {}

  [[nodiscard]] const detail::logistic_cells<Wide>& cells() const {
    return detail::access::data(model_).cells;
  }
  [[nodiscard]] detail::effect_spreads<Wide> spreads() const {
    return detail::effect_spreads<Wide>::in(parameters_.values, cells().layout);
  }

  logistic_mixed<Real> model_;
  logistic_fit_options options_;
  detail::logistic_estimate<Wide> parameters_;
};

inline namespace SMALLAREA_TARGET {

/// Maximum likelihood, by adaptive Gauss-Hermite quadrature.
template <real_scalar Real>
logistic_fit<Real> fit(const logistic_mixed<Real>& model,
                       const logistic_fit_options& options = {}) {
  if (options.nodes < detail::rough_nodes || options.nodes > 100)
    detail::reject("fit: nodes = ", options.nodes, "; expected from 8 to 100");
  return detail::access::make<logistic_fit<Real>>(
      model, options, detail::estimate_logistic(detail::access::data(model), options.nodes));
}

}  // namespace SMALLAREA_TARGET

namespace detail {

/// What a summary says of the data, however they are fitted.
/// Each row's chance, at its effects' means.
template <real_scalar Wide>
vector<double> fitted_shares(const logistic_cells<Wide>& cells,
                             const logistic_estimate<Wide>& found) {
  const vector<Wide>& effects =
      cells.layout.two_fold ? found.effects.total_mean : found.effects.area_mean;
  const vector<Wide> log_odds = cells.log_odds(found.values) + cells.layout.groups.spread(effects);
  return (1 + (-log_odds(cells.cell_of_row).template cast<double>()).array().exp()).inverse();
}

template <real_scalar Real>
fit_summary describe_logistic(const logistic_data<Real>& data, const std::string& method) {
  const binary_survey<Real>& survey = *data.survey;
  fit_summary summary{
      .model = message(survey.weighted ? "survey-weighted " : "",
                       survey.clusters.empty() ? "" : "two-fold ",
                       method == "hb" ? "hierarchical Bayes " : "", "logistic mixed model"),
      .method = method,
      .diagnostics = {
          {"households", survey.trials.template cast<double>().sum()},
          {"with_outcome", survey.counts.col(data.outcome).template cast<double>().sum()},
          {"sampled_areas", static_cast<double>(survey.areas.groups())}}};
  summary.model[0] += 'A' - 'a';
  summary.observed =
      survey.template trials_and_shares<wide<Real>>(data.outcome)[1].template cast<double>();
  if (survey.weighted) summary.settings.emplace_back("weight_scale", to_string(survey.scaling));
  if (!survey.clusters.empty())
    summary.diagnostics.emplace_back("sampled_clusters", survey.clusters.groups());
  return summary;
}

}  // namespace detail

template <real_scalar Real>
fit_summary summarise(const logistic_fit<Real>& fitted) {
  const detail::logistic_data<Real>& data = detail::access::data(fitted.model());
  const detail::logistic_estimate<detail::wide<Real>>& found = detail::access::parameters(fitted);
  fit_summary summary = detail::describe_logistic(data, "ml");
  summary.settings.emplace_back("nodes", std::to_string(fitted.options().nodes));
  detail::summarise_coefficients(summary, fitted.model().names(), fitted.coefficients(),
                                 fitted.covariance());
  summary.fitted = detail::fitted_shares(data.cells, found);
  const std::string of = !data.survey->counting.names.empty()
                             ? " of " + data.survey->counting.outcomes[data.outcome]
                             : std::string{};
  detail::note_outcome(summary, fitted.converged(), false);
  summary.on_boundary = fitted.on_boundary();
  for (index_t j = data.cells.columns(); j < found.values.size(); ++j) {
    const std::string level = summary.parameters.empty() ? "area" : "cluster";
    const auto spread = static_cast<double>(found.values[j]);
    parameter_summary& own =
        summary.parameters.emplace_back(parameter_summary{level + "_variance", spread * spread});
    if (spread > 0) {
      own.se = 2 * spread * std::sqrt(static_cast<double>(found.covariance(j, j)));
      continue;
    }
    detail::warn(
        summary,
        {level + "-variance-zero",
         detail::message("the ", level, " variance", of, " is estimated as 0, so ",
                         level == "area" ? "the estimates rest on the covariates alone and the "
                                           "intervals are too short. hb-logit allows for that"
                                         : "the clusters add nothing")});
  }
  const auto area = static_cast<double>(fitted.area_variance());
  summary.diagnostics.insert(
      summary.diagnostics.end(),
      {{"log_likelihood", static_cast<double>(fitted.log_likelihood())},
       {"aic", static_cast<double>(fitted.aic())},
       {"intraclass_correlation", area / (area + static_cast<double>(fitted.cluster_variance()) +
                                          detail::square(detail::pi<double>()) / 3)}});
  if (area > 0) {
    const vector<Real> spreads =
        (fitted.area_variance() - fitted.effect_variances().array()).max(Real(1e-12)).sqrt();
    summary.residuals = {detail::summarise_residuals<Real>(
        "area effects", fitted.area_effects().cwiseQuotient(spreads))};
  }
  if (found.separated.rows > 0)
    detail::warn(summary, detail::describe_separation(
                              data, found.separated,
                              "A weak prior keeps the fit finite, but the standard errors are too "
                              "small where such households are many. Merge rare categories, or use "
                              "hb-logit"));
  return summary;
}

}  // namespace smallarea
