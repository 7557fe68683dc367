#pragma once

#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/unit_level/nested_error_target.hpp>

namespace smallarea::detail {

/// An area's effect in each draw: the chains' if it is sampled, and else a draw from its prior.
template <std::floating_point Real>
vector<Real> effect_draws(const nested_error<Real>& model, const draws<Real>& sample,
                          const std::string& area, std::uint64_t seed) {
  if (const std::optional<index_t> d = model.areas().find(area))
    return sample.values.col(2 + std::ssize(model.names()) + *d);
  return label_normals<Real>(seed, area_effect_stream, area, sample.count())
      .cwiseProduct(sample.values.col(0).cwiseSqrt());
}

/// The draws' coefficients in the conditioned basis, a row for each draw.
template <std::floating_point Real>
matrix<Real> basis_draws(const nested_error<Real>& model, const matrix<Real>& values) {
  const conditioned_design<Real>& design = *access::data(model).design.covariates;
  return design.coefficients_in_basis(values.middleCols(2, design.columns()).transpose())
      .transpose();
}

}  // namespace smallarea::detail

namespace smallarea {

/// The posterior of each area's mean, from the areas' covariate means. With populations, it is the
/// mean of the finite population, and includes its unsampled households' own errors.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const posterior<nested_error_target<Real>>& sampled,
                                         const area_means<Real>& means,
                                         const posterior_options& options = {}) {
  const nested_error<Real>& model = sampled.target.model();
  const draws<Real>& sample = sampled.draws;
  const detail::mean_targets<Real> targets{"hierarchical_bayes", model, means};
  matrix<Real> values = detail::basis_draws(model, sample.values) * targets.design.transpose();
  for (index_t area = 0; area < targets.size(); ++area) {
    const std::string& label = targets.table.rows[area].area;
    const vector<Real> noise = detail::label_normals<Real>(
        options.seed, detail::census_error_stream, label, sample.count());
    values.col(area).array() +=
        targets.observed[area] +
        targets.unsampled_share[area] *
            detail::effect_draws(model, sample, label, options.seed).array() +
        (targets.noise[area] * sample.values.col(1).array()).sqrt() * noise.array();
  }
  return detail::summarise_draws(targets.table, std::move(values), sample.chains, options);
}

/// The predictive accuracy is for a further household of a sampled area, on the scale of welfare.
template <std::floating_point Real>
posterior_checks check_model(const posterior<nested_error_target<Real>>& sampled,
                             const executor& workers = {}) {
  const nested_error<Real>& model = sampled.target.model();
  const detail::nested_data<Real>& data = detail::access::data(model);
  const matrix<Real> used =
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::indexing::all);
  const matrix<Real> coefficients = detail::basis_draws(model, used);
  // A thread takes a run of rows in order, and one product serves them all.
  const matrix<Real>& basis = data.design.covariates->basis();
  constexpr index_t run = detail::points_in_run;
  std::vector<matrix<Real>> fitted(basis.rows() / run + 1);
  const auto residuals = [&](index_t row) -> vector<double> {
    matrix<Real>& own = fitted[row / run];
    if (row % run == 0) {
      const matrix<Real> rows = basis.middleRows(row, std::min(run, basis.rows() - row));
      own.noalias() = coefficients * rows.transpose();
    }
    const index_t effect = 2 + data.design.columns() + model.areas().codes()[row];
    vector<double> result = (data.response[row] - (own.col(row % run) + used.col(effect)).array())
                                .template cast<double>();
    if (row % run == run - 1) own.resize(0, 0);
    return result;
  };
  // With clusters, it is a household of a further cluster.
  const vector<Real> variances = data.clusters.empty()
                                     ? vector<Real>(used.col(1))
                                     : vector<Real>(used.col(1) + used.rightCols(1));
  return detail::check_normal_rows<Real>(residuals, variances.template cast<double>(),
                                         data.error_scale,
                                         detail::log_slopes(data.scale, data.welfare), workers);
}

template <std::floating_point Real>
fit_summary summarise(const posterior<nested_error_target<Real>>& sampled,
                      const executor& workers = {}) {
  const nested_error<Real>& model = sampled.target.model();
  const detail::nested_data<Real>& data = detail::access::data(model);
  fit_summary summary{
      .model = data.weighted ? "Survey-weighted hierarchical Bayes nested-error model"
                             : "Hierarchical Bayes nested-error model",
      .method = "hb",
      .diagnostics = {{"households", static_cast<double>(model.rows())},
                      {"sampled_areas", static_cast<double>(model.areas().groups())}}};
  detail::summarise_chains(summary, sampled, 2, data.design.columns(), workers);
  if (!data.clusters.empty()) {
    summary.parameters.insert(
        summary.parameters.begin() + 1,
        detail::summarise_variable(sampled.draws, sampled.draws.values.cols() - 1, true));
    summary.diagnostics.emplace(summary.diagnostics.begin() + 2, "sampled_clusters",
                                data.clusters.groups());
  }
  detail::summarise_transformation(summary, data.scale);
  detail::append_checks(summary, check_model(sampled, workers));
  const matrix<Real> means = sampled.draws.values.colwise().mean();
  vector<Real> residuals = data.response - data.design.covariates->basis() *
                                               detail::basis_draws(model, means).transpose();
  for (index_t row = 0; row < model.rows(); ++row)
    residuals[row] -= means(0, 2 + data.design.columns() + model.areas().codes()[row]);
  summary.observed = data.response.template cast<double>();
  if (data.clusters.empty()) summary.fitted = (data.response - residuals).template cast<double>();
  summary.residuals = {detail::summarise_residuals<Real>(
      "household residuals", residuals.cwiseQuotient(data.error_scale) / std::sqrt(means(0, 1)))};
  return summary;
}

}  // namespace smallarea
