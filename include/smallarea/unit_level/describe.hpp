#pragma once

#include <smallarea/unit_level/described_fit.hpp>
#include <smallarea/unit_level/gb2_checks.hpp>
#include <smallarea/unit_level/hb_logistic.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

// Each unit-level fit as the checks and the calibration take it. A posterior is taken at its means.
namespace smallarea {
namespace detail {

template <real_scalar Real>
per_row<double> unless_ones(const vector<Real>& values) {
  return values.isOnes(0) ? per_row<double>{} : per_row<double>{values};
}

/// One outcome's estimates, or its posterior means.
struct outcome_parameters {
  vector<double> coefficients;
  double area_variance;
  double cluster_variance;
};

template <real_scalar Real>
outcome_parameters parameters_of(const logistic_fit<Real>& fitted) {
  return {to_vector<double>(fitted.coefficients()), static_cast<double>(fitted.area_variance()),
          static_cast<double>(fitted.cluster_variance())};
}

template <std::floating_point Real>
vector<double> posterior_means(const draws<Real>& sample) {
  return sample.values.template cast<double>().colwise().mean().transpose();
}

template <std::floating_point Real>
outcome_parameters parameters_of(const logistic_mixed<Real>& model, const draws<Real>& sample) {
  const bool clustered = access::data(model).cells.layout.two_fold;
  const vector<double> means = posterior_means(sample);
  return {means.segment(clustered ? 2 : 1, std::ssize(model.names())), means[0],
          clustered ? means[1] : 0};
}

/// `model` is any of the outcomes' models, which share their survey.
template <real_scalar Real>
described_fit describe_outcomes(const logistic_mixed<Real>& model,
                                const std::vector<outcome_parameters>& found) {
  constexpr int cluster_nodes = 9;
  const binary_survey<Real>& survey = *access::data(model).survey;
  const outcome_counting& counting = survey.counting;
  require_length("describe", "the list of fits", std::ssize(found), counting.size());
  const index_t columns = survey.covariates.cols();
  const matrix<double> shares = survey.shares().template cast<double>();

  described_fit described{
      {survey.areas, vector<double>::Ones(survey.rows()), survey.covariates.template cast<double>(),
       survey.names, survey.weighted ? per_row<double>{survey.weights} : per_row<double>{},
       unless_ones(survey.trials)},
      {},
      {.weight = true, .cluster = true, .calibrate = true}};
  for (index_t k = 0; k < counting.size(); ++k) {
    const auto& [beta, area_variance, cluster_variance] = found[k];
    const vector<double> log_odds =
        described.survey.covariates * beta.head(columns) +
        shares.leftCols(beta.size() - columns) * beta.tail(beta.size() - columns);
    const auto [trials, own_shares] = survey.template trials_and_shares<double>(k);
    gauss_rule clusters = normal_rule(cluster_variance > 0 ? cluster_nodes : 1);
    clusters.nodes = (sqrt(cluster_variance) * clusters.nodes).array().exp();
    fit_part& part = described.parts.emplace_back(fit_part{
        all_rows(survey.rows()), survey.areas, survey.clusters, area_variance, cluster_variance});
    part.coefficients = beta.head(columns);
    part.binary = {counting.names.empty() ? "the outcome" : counting.outcomes[k],
                   own_shares,
                   trials,
                   trials.cwiseProduct(to_vector<double>(survey.scaled_weights)),
                   all_odds(log_odds),
                   clusters};
  }
  const matrix<double> terms = counting.terms_of(shares);
  for (index_t j = 0; j < terms.cols(); ++j)
    described.outcomes.push_back(
        {mean_called(counting.indicators[j]),
         counting.quotient(j) != nullptr ? vector<double>{} : terms.col(j)});
  described.category_parts.resize(counting.chain.size());
  for (index_t k = 0; k < std::ssize(counting.chain); ++k)
    described.category_parts[counting.chain[k]] = std::min(k, counting.size() - 1);
  return described;
}

template <real_scalar Real>
fitted_survey survey_of(const nested_error<Real>& model) {
  const nested_data<Real>& data = access::data(model);
  return {model.areas(), to_vector<double>(data.welfare),
          data.covariates.leftCols(data.design.columns()).template cast<double>(), model.names(),
          data.weighted ? per_row<double>{data.weights} : per_row<double>{}};
}

template <real_scalar Real>
transformation<double> in_double(const transformation<Real>& scale) {
  if constexpr (std::same_as<Real, double>) {
    return scale;
  } else {
    struct converted {
      transformation<Real> own;
      [[nodiscard]] double forward(double y) const {
        return static_cast<double>(own.forward(Real(y)));
      }
      [[nodiscard]] double inverse(double t) const {
        return static_cast<double>(own.inverse(Real(t)));
      }
    };
    return converted{scale};
  }
}

}  // namespace detail

template <real_scalar Real>
described_fit describe(const std::vector<logistic_fit<Real>>& fits) {
  std::vector<detail::outcome_parameters> found;
  for (const logistic_fit<Real>& fitted : fits) found.push_back(detail::parameters_of(fitted));
  return detail::describe_outcomes(fits.at(0).model(), found);
}

template <std::floating_point Real>
described_fit describe(const std::vector<posterior<logistic_target<Real>>>& sampled) {
  std::vector<detail::outcome_parameters> found;
  for (const posterior<logistic_target<Real>>& one : sampled)
    found.push_back(detail::parameters_of(one.target.model(), one.draws));
  return detail::describe_outcomes(sampled.at(0).target.model(), found);
}

template <real_scalar Real>
described_fit describe(const logistic_fit<Real>& fitted) {
  return describe(std::vector{fitted});
}

template <std::floating_point Real>
described_fit describe(const posterior<logistic_target<Real>>& sampled) {
  return describe(std::vector{sampled});
}

template <real_scalar Real>
described_fit describe(const nested_error_fit<Real>& fitted) {
  using detail::to_vector;
  const detail::nested_data<Real>& data = detail::access::data(fitted.model());
  const detail::nested_parameters<Real>& found = detail::access::parameters(fitted);
  std::vector<index_t> rows = detail::all_rows(fitted.model().rows());
  std::erase_if(rows, [&](index_t row) { return std::ranges::binary_search(found.gross, row); });
  const bool robust = fitted.options().robust;
  const vector<double> predicted =
      (data.response - fitted.marginal_residuals()).template cast<double>();
  fit_part part{rows,
                detail::labels_at(fitted.model().areas(), rows),
                detail::labels_at(data.clusters, rows),
                static_cast<double>(fitted.area_variance()),
                static_cast<double>(fitted.cluster_variance()),
                detail::in_double(data.scale),
                predicted(rows),
                std::sqrt(static_cast<double>(fitted.unit_variance())) *
                    to_vector<double>(fitted.error_scale())(rows)};
  if (robust)
    part.errors = detail::error_distribution::of(to_vector<double>(found.clean_residuals));
  part.empirical_errors = robust;
  part.gross_errors = found.gross;
  part.coefficients = to_vector<double>(fitted.coefficients());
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

template <std::floating_point Real>
described_fit describe(const posterior<nested_error_target<Real>>& sampled) {
  const nested_error<Real>& model = sampled.target.model();
  const detail::nested_data<Real>& data = detail::access::data(model);
  const vector<double> means = detail::posterior_means(sampled.draws);
  const vector<double> coefficients = means.segment(2, data.covariates.cols());
  described_fit described{detail::survey_of(model),
                          {},
                          {.transform = true, .weight = true, .cluster = true, .calibrate = true}};
  described.parts.push_back({detail::all_rows(model.rows()), model.areas(), data.clusters, means[0],
                             data.clusters.empty() ? 0 : means[means.size() - 1],
                             detail::in_double(data.scale),
                             described.survey.covariates * coefficients,
                             std::sqrt(means[1]) * detail::to_vector<double>(data.error_scale)});
  described.parts[0].coefficients = coefficients;
  return described;
}

/// Log welfare is x'beta + u + the log of a GB2 variate, at the posterior means.
template <std::floating_point Real>
described_fit describe(const posterior<gb2_target<Real>>& sampled) {
  const gb2_target<Real>& target = sampled.target;
  described_fit described{detail::survey_of(target.model()), {}, {.calibrate = true}};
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
  const vector<double> coefficients =
      means.middleCols(target.parameter_count(), described.survey.covariates.cols())
          .transpose()
          .template cast<double>();
  const vector<double> predicted = (described.survey.covariates * coefficients).array() + offset;
  const gb2_distribution<double> variate{1, shape.power, shape.p, shape.q};
  const detail::error_distribution errors{[&](double share) {
    return (std::log(quantile(variate, share)) - shape.mean) / std::sqrt(shape.variance);
  }};
  described.parts.push_back({detail::all_rows(predicted.size()),
                             target.model().areas(),
                             {},
                             target.options().area_effects ? static_cast<double>(means(0, 0)) : 0,
                             0,
                             log_transformation{},
                             predicted,
                             vector<double>::Constant(predicted.size(), std::sqrt(variance)),
                             errors});
  described.parts[0].coefficients = coefficients;
  return described;
}

}  // namespace smallarea
