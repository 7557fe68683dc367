#pragma once

#include <smallarea/unit_level/gb2_target.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>

namespace smallarea::detail {

/// log(y / scale) of one survey row, in each of some draws.
template <std::floating_point Real>
vector<double> gb2_residuals(const gb2_target<Real>& target, const matrix<Real>& values,
                             index_t row) {
  const nested_data<Real>& data = access::data(target.model());
  const index_t first = target.parameter_count();
  vector<Real> fitted =
      values.middleCols(first, data.design.columns()) * data.covariates.row(row).transpose().eval();
  if (target.options().area_effects)
    fitted += values.col(first + data.design.columns() + target.model().areas().codes()[row]);
  return (data.response[row] - fitted.array()).template cast<double>();
}

}  // namespace smallarea::detail

namespace smallarea {

/// Predictive accuracy is on the scale of welfare, and so can be compared with any other model's.
/// The divergence is on the log scale, where the moments always exist. The p-value is of the
/// squared standardised log residuals, by the normal approximation to their sum.
template <std::floating_point Real>
posterior_checks check_model(const posterior<gb2_target<Real>>& sampled,
                             const executor& workers = {}) {
  const gb2_target<Real>& target = sampled.target;
  const matrix<Real> used =
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::indexing::all);
  const index_t rows = target.model().rows();
  matrix<double> laws(used.rows(), 6);
  for (index_t r = 0; r < used.rows(); ++r) {
    const detail::gb2_shape s = detail::shape_in(target, used, r);
    laws.row(r) << s.power, s.p, s.q, s.log_constant(), s.mean, s.variance;
  }
  vector<double> squares = vector<double>::Zero(used.rows());
  for (index_t row = 0; row < rows; ++row)
    squares += (detail::gb2_residuals(target, used, row) - laws.col(4)).cwiseAbs2() /
               static_cast<double>(rows);
  double p_value = 0;
  for (index_t r = 0; r < used.rows(); ++r) {
    const auto fourth = [](double x) {
      return (detail::polygammas{x * 1.001}.second - detail::polygammas{x * 0.999}.second) /
             (0.002 * x);
    };
    const double kurtosis = (fourth(laws(r, 1)) + fourth(laws(r, 2))) /
                            detail::square(laws(r, 5) * detail::square(laws(r, 0)));
    p_value += detail::normal_cdf((1 - squares[r] / laws(r, 5)) *
                                  std::sqrt(static_cast<double>(rows) / (2 + kurtosis))) /
               static_cast<double>(used.rows());
  }
  const auto log_densities = [&](index_t row) -> vector<double> {
    const Eigen::ArrayXd t = detail::gb2_residuals(target, used, row).cwiseProduct(laws.col(0));
    return laws.col(3).array() -
           static_cast<double>(detail::access::data(target.model()).response[row]) +
           laws.col(1).array() * t -
           (laws.col(1) + laws.col(2)).array() * (t.max(0) + (-t.abs()).exp().log1p());
  };
  return {p_value, (squares + laws.col(5)).mean(),
          detail::assess_points(rows, log_densities, workers)};
}

template <std::floating_point Real>
fit_summary summarise(const posterior<gb2_target<Real>>& sampled, const executor& workers = {}) {
  const gb2_target<Real>& target = sampled.target;
  const nested_error<Real>& model = target.model();
  fit_summary summary{
      .model = "Hierarchical Bayes GB2 model",
      .method = "hb",
      .settings = {{"family", std::string{to_string(target.options().family)}}},
      .diagnostics = {{"households", static_cast<double>(model.rows())},
                      {"sampled_areas", static_cast<double>(model.areas().groups())}}};
  detail::summarise_chains(summary, sampled, target.parameter_count(), std::ssize(model.names()),
                           workers);
  if (!target.options().area_effects)
    summary.parameters.insert(summary.parameters.begin(), {"area_variance", 0});
  detail::append_checks(summary, check_model(sampled, workers));
  // Normal scores of the residuals under the last draw, which are standard normal if the model
  // holds.
  const matrix<Real> last = sampled.draws.values.bottomRows(1);
  const detail::gb2_shape shape = detail::shape_in(target, last, 0);
  vector<double> scores(model.rows());
  for (index_t row = 0; row < model.rows(); ++row) {
    const double share = detail::logit_beta_cdf(
        shape.p, shape.q, shape.power * detail::gb2_residuals(target, last, row)[0]);
    scores[row] = detail::normal_quantile(std::clamp(share, 1e-15, 1 - 1e-15));
  }
  summary.residuals = {detail::summarise_residuals<double>("household quantile residuals", scores)};
  return summary;
}

struct model_comparison {
  std::string model;
  predictive_accuracy accuracy;
  /// Its LPML less the best model's, with the standard error of that paired difference.
  summed_measure difference{};
};

/// Fits the three families and the log-normal nested-error model to a target's data, and lists them
/// from the highest LPML down.
template <std::floating_point Real>
std::vector<model_comparison> compare_families(const gb2_target<Real>& target,
                                               const mcmc_options& chains = {}) {
  const detail::nested_data<Real>& data = detail::access::data(target.model());
  std::vector<model_comparison> models;
  for (const gb2_family family :
       {gb2_family::generalized_gamma, gb2_family::gamma, gb2_family::exponential}) {
    gb2_options options = target.options();
    options.family = family;
    const gb2_target<Real> other{data.welfare, data.covariates, target.model().areas(), options};
    models.push_back({std::string{to_string(family)},
                      check_model(sample(other, chains), chains.executor).accuracy});
  }
  models.push_back(
      {"log-normal",
       check_model(sample(nested_error_target<Real>{target.model()}, chains), chains.executor)
           .accuracy});
  std::ranges::stable_sort(models, {},
                           [](const model_comparison& row) { return -row.accuracy.lpml.value; });
  for (model_comparison& row : models) {
    std::vector<pointwise_accuracy> gaps = row.accuracy.pointwise;
    for (std::size_t i = 0; i < gaps.size(); ++i)
      gaps[i].log_cpo -= models[0].accuracy.pointwise[i].log_cpo;
    row.difference =
        detail::sum_points(gaps, [](const pointwise_accuracy& point) { return point.log_cpo; });
  }
  return models;
}

}  // namespace smallarea
