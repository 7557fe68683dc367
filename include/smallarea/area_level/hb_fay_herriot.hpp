#pragma once

#include <smallarea/area_level/detail/area_draws.hpp>
#include <smallarea/area_level/fay_herriot_target.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>

namespace smallarea {

/// Each area's posterior on the original scale.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const posterior<fay_herriot_target<Real>>& sampled,
                                         const posterior_options& options = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  matrix<Real> values(sampled.draws.count(), data.size());
  for (index_t area = 0; area < data.size(); ++area)
    values.col(data.place[area]) = sampled.draws.values.col(1 + data.design.columns() + area);
  return detail::summarise_area_draws(data, std::move(values), sampled.draws.chains, options);
}

/// The predictive accuracy is for a new area: its effect is integrated out.
template <std::floating_point Real>
posterior_checks check_model(const posterior<fay_herriot_target<Real>>& sampled,
                             const executor& workers = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  const index_t columns = data.design.columns();
  const matrix<double> used =
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::all)
          .template cast<double>();
  vector<double> discrepancy = vector<double>::Zero(used.rows());
  double divergence = 0;
  for (index_t i = 0; i < data.sampled(); ++i) {
    const vector<double> squares =
        (used.col(1 + columns + data.rows[i]).array() - static_cast<double>(data.response[i]))
            .square();
    discrepancy += squares / static_cast<double>(data.variance[i]);
    divergence += (squares.mean() + static_cast<double>(data.variance[i])) /
                  static_cast<double>(data.sampled());
  }
  const matrix<double> coefficients =
      data.design
          .coefficients_in_basis(used.middleCols(1, columns).transpose().template cast<Real>())
          .transpose()
          .template cast<double>();
  const auto log_densities = [&](index_t i) -> vector<double> {
    const vector<double> fitted =
        coefficients * data.design.basis().row(i).transpose().template cast<double>().eval();
    const vector<double> variance = used.col(0).array() + static_cast<double>(data.variance[i]);
    return -(variance.array().log() + detail::log_two_pi<double>() +
             (fitted.array() - static_cast<double>(data.response[i])).square() / variance.array()) /
           2;
  };
  return {detail::chi_squared_p_value(discrepancy, data.sampled()), divergence,
          detail::assess_points(data.sampled(), log_densities, workers)};
}

template <std::floating_point Real>
fit_summary summarise(const posterior<fay_herriot_target<Real>>& sampled,
                      const executor& workers = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  fit_summary summary{.model = "Hierarchical Bayes Fay-Herriot model",
                      .method = "hb",
                      .diagnostics = detail::area_counts(data)};
  detail::summarise_chains(summary, sampled, 1, data.design.columns(), workers);
  detail::append_checks(summary, check_model(sampled, workers));
  const vector<Real> means =
      sampled.draws.values.leftCols(1 + data.design.columns()).colwise().mean().transpose();
  const vector<Real> fitted =
      data.design.basis() * data.design.coefficients_in_basis(means.tail(data.design.columns()));
  summary.residuals = {detail::summarise_residuals<Real>(
      "standardised residuals",
      (data.response - fitted).array() / (data.variance.array() + means[0]).sqrt())};
  if (!sampled.target.variance_has_mean()) {
    detail::warn(
        summary,
        {"no-posterior-mean",
         "with so few areas the area variance has no posterior mean, and standard deviations may "
         "not exist either; use a half-normal prior"});
  }
  return summary;
}

}  // namespace smallarea
