#pragma once

#include <smallarea/census/hb_three_level.hpp>
#include <smallarea/checks/described_fit.hpp>
#include <smallarea/unit_level/gb2_checks.hpp>
#include <smallarea/unit_level/hb_logistic.hpp>

// The logistic model as the checks take it: one fit or posterior, or one for each deprivation.
namespace smallarea {
namespace detail {

/// One outcome's estimates, or its posterior means.
struct outcome_parameters {
  vector<double> coefficients;
  double area_variance;
  double cluster_variance;
};

template <double_precision Real>
outcome_parameters parameters_of(const logistic_fit<Real>& fitted) {
  return {fitted.coefficients(), fitted.area_variance(), fitted.cluster_variance()};
}

template <double_precision Real>
outcome_parameters parameters_of(const logistic_mixed<Real>& model, const draws<Real>& sample) {
  const bool clustered = access::data(model).cells.layout.two_fold;
  const vector<Real> means = sample.values.colwise().mean().transpose();
  return {means.segment(clustered ? 2 : 1, std::ssize(model.names())), means[0],
          clustered ? means[1] : 0};
}

/// `model` is any of the outcomes' models, which share their survey.
template <double_precision Real>
described_fit describe_outcomes(const logistic_mixed<Real>& model,
                                const std::vector<outcome_parameters>& found) {
  constexpr int cluster_nodes = 9;
  const binary_survey<Real>& survey = *access::data(model).survey;
  const poverty_counting& counting = survey.counting;
  require_length("describe", "the list of fits", std::ssize(found), counting.size());
  const index_t columns = survey.covariates.cols();
  const matrix<Real> shares = survey.shares();
  const auto unless_ones = [](const vector<Real>& values) {
    return values.isOnes(0) ? per_row<Real>{} : per_row<Real>{values};
  };
  described_fit described{{survey.areas, vector<Real>::Ones(survey.rows()), survey.covariates,
                           survey.names, unless_ones(survey.weights), unless_ones(survey.trials)},
                          {},
                          {.weight = true, .cluster = true, .calibrate = true}};
  for (index_t k = 0; k < counting.size(); ++k) {
    const auto& [beta, area_variance, cluster_variance] = found[k];
    const vector<Real> log_odds =
        survey.covariates * beta.head(columns) + shares.leftCols(k) * beta.tail(k);
    gauss_rule clusters = normal_rule(cluster_variance > 0 ? cluster_nodes : 1);
    clusters.nodes = (sqrt(cluster_variance) * clusters.nodes).array().exp();
    described.parts.push_back(
        {all_rows(survey.rows()), survey.areas, survey.clusters, area_variance, cluster_variance});
    described.parts.back().binary = {counting.several() ? counting.outcomes[k] : "the outcome",
                                     shares.col(k),
                                     survey.trials,
                                     survey.trials.cwiseProduct(survey.scaled_weights),
                                     all_odds(log_odds),
                                     clusters};
  }
  const matrix<Real> terms = counting.terms_of(shares);
  for (index_t j = 0; j < terms.cols(); ++j)
    described.outcomes.push_back({mean_called(counting.indicators[j]),
                                  j == counting.intensity() ? vector<Real>{} : terms.col(j)});
  return described;
}

}  // namespace detail

template <double_precision Real>
described_fit describe(const std::vector<logistic_fit<Real>>& fits) {
  std::vector<detail::outcome_parameters> found;
  for (const logistic_fit<Real>& fitted : fits) found.push_back(detail::parameters_of(fitted));
  return detail::describe_outcomes(fits.at(0).model(), found);
}

template <double_precision Real>
described_fit describe(const std::vector<posterior<logistic_target<Real>>>& sampled) {
  std::vector<detail::outcome_parameters> found;
  for (const posterior<logistic_target<Real>>& one : sampled)
    found.push_back(detail::parameters_of(one.target.model(), one.draws));
  return detail::describe_outcomes(sampled.at(0).target.model(), found);
}

template <double_precision Real>
described_fit describe(const logistic_fit<Real>& fitted) {
  return describe(std::vector{fitted});
}

template <double_precision Real>
described_fit describe(const posterior<logistic_target<Real>>& sampled) {
  return describe(std::vector{sampled});
}

// The nested-error and three-level models as the checks take them. A posterior is taken at its
// means.
namespace detail {

template <double_precision Real>
fitted_survey survey_of(const nested_error<Real>& model) {
  const nested_data<Real>& data = access::data(model);
  return {model.areas(), data.welfare, data.covariates.leftCols(data.design.columns()),
          model.names(), data.weighted ? per_row<Real>{data.weights} : per_row<Real>{}};
}

}  // namespace detail

template <double_precision Real>
described_fit describe(const nested_error_fit<Real>& fitted) {
  const detail::nested_data<Real>& data = detail::access::data(fitted.model());
  const detail::nested_parameters<Real>& found = detail::access::parameters(fitted);
  std::vector<index_t> rows = detail::all_rows(fitted.model().rows());
  std::erase_if(rows, [&](index_t row) { return std::ranges::binary_search(found.gross, row); });
  const bool robust = fitted.options().robust;
  const vector<Real> predicted = data.response - fitted.marginal_residuals();
  fit_part part{rows,
                detail::labels_at(fitted.model().areas(), rows),
                detail::labels_at(data.clusters, rows),
                fitted.area_variance(),
                fitted.cluster_variance(),
                data.scale,
                predicted(rows),
                std::sqrt(fitted.unit_variance()) * fitted.error_scale()(rows)};
  if (robust) part.errors = detail::error_distribution::of(found.clean_residuals);
  part.empirical_errors = robust;
  part.gross_errors = found.gross;
  return {detail::survey_of(fitted.model()),
          {std::move(part)},
          {.transform = true,
           .weight = true,
           .cluster = true,
           .alpha = true,
           .robust = true,
           .calibrate = true},
          fitted.options().method == nested_error_method::ell ? weight_use::in_ell_fit
                                                              : weight_use::in_fit,
          data.alpha.has_value()};
}

/// For the estimates that ell() gives with these options.
template <double_precision Real>
described_fit describe(const nested_error_fit<Real>& fitted, const ell_options& options) {
  described_fit described = describe(fitted);
  described.offers.robust = false;
  fit_part& part = described.parts[0];
  part.conditional = false;
  part.empirical_errors = options.errors != ell_errors::normal;
  if (part.empirical_errors)
    part.errors = detail::error_distribution::of(fitted.standardised_residuals());
  if (options.areas.empty()) return described;
  // The model's groups are clusters, and the areas have no effect.
  part.clusters = std::exchange(part.areas, described.survey.areas = options.areas);
  part.cluster_variance = std::exchange(part.area_variance, 0);
  return described;
}

template <double_precision Real>
described_fit describe(const posterior<nested_error_target<Real>>& sampled) {
  const nested_error<Real>& model = sampled.target.model();
  const detail::nested_data<Real>& data = detail::access::data(model);
  const vector<Real> means = sampled.draws.values.colwise().mean().transpose();
  return {detail::survey_of(model),
          {{detail::all_rows(model.rows()), model.areas(), data.clusters, means[0],
            data.clusters.empty() ? 0 : means[means.size() - 1], data.scale,
            data.covariates * means.segment(2, data.covariates.cols()),
            std::sqrt(means[1]) * data.error_scale}},
          {.transform = true, .weight = true, .cluster = true, .calibrate = true}};
}

/// For the estimates that hierarchical_bayes() gives for these households.
template <double_precision Real>
described_fit describe(const posterior<three_level_target<Real>>& sampled,
                       const three_level_households<Real>& households) {
  const detail::three_level_data<Real>& data = detail::access::data(sampled.target);
  const matrix<Real> means = sampled.draws.values.colwise().mean();
  const matrix<Real> covariates = data.columns.leftCols(data.shift.size());
  const vector<Real> predicted =
      (covariates * detail::standardised_draws(data, means).transpose()).array() +
      data.response_mean;
  std::vector<int> cells(predicted.size());  // An area has an effect in each group.
  for (index_t row = 0; row < predicted.size(); ++row)
    cells[row] = data.statistics.area_of[data.psus.codes()[row]];
  const std::vector<std::string> names = sampled.target.names();
  return {
      {data.areas,
       data.welfare,
       covariates,
       {names.begin() + 3, names.begin() + 3 + covariates.cols()},
       households.weight},
      {{detail::all_rows(predicted.size()), cells, data.psus, means(0, 0), means(0, 1), data.scale,
        predicted, vector<Real>::Constant(predicted.size(), std::sqrt(means(0, 2)))}},
      {.transform = true, .weight = true},
      weight_use::in_estimates};
}

/// Log welfare is x'beta + u + the log of a GB2 variate, at the posterior means.
template <double_precision Real>
described_fit describe(const posterior<gb2_target<Real>>& sampled) {
  const gb2_target<Real>& target = sampled.target;
  const matrix<Real>& covariates = detail::access::data(target.model()).covariates;
  const matrix<Real> means = sampled.draws.values.colwise().mean();
  // The moments of the error's log are far from linear in the shapes, so they are averaged over the
  // draws.
  double offset = 0;
  double variance = 0;
  for (index_t r = 0; r < sampled.draws.count(); ++r) {
    const detail::gb2_shape drawn = detail::shape_in(target, sampled.draws.values, r);
    offset += drawn.mean / static_cast<double>(sampled.draws.count());
    variance += drawn.variance / static_cast<double>(sampled.draws.count());
  }
  detail::gb2_shape shape = detail::shape_in(target, means, 0);
  if (target.options().family == gb2_family::generalized_gamma)
    shape = detail::gb2_shape::with_variance(variance, shape.power);
  const vector<Real> predicted =
      (covariates * means.middleCols(target.parameter_count(), covariates.cols()).transpose())
          .array() +
      offset;
  const gb2_distribution<Real> variate{1, shape.power, shape.p, shape.q};
  const detail::error_distribution errors{[&](double share) {
    return (std::log(quantile(variate, share)) - shape.mean) / std::sqrt(shape.variance);
  }};
  return {detail::survey_of(target.model()),
          {{detail::all_rows(predicted.size()),
            target.model().areas(),
            {},
            target.options().area_effects ? means(0, 0) : 0,
            0,
            log_transformation{},
            predicted,
            vector<Real>::Constant(predicted.size(), std::sqrt(variance)),
            errors}},
          {.calibrate = true}};
}

}  // namespace smallarea
