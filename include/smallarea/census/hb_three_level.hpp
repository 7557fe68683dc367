#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/unit_level/described_fit.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/unit_level/three_level_target.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Some draws' coefficients for the standardised columns, a row for each draw. They give T(y) less
/// its mean.
template <std::floating_point Real>
matrix<Real> standardised_draws(const three_level_data<Real>& data, const matrix<Real>& values) {
  const matrix<Real> shifted =
      values.middleCols(3, data.shift.size()).rowwise() - data.shift.transpose();
  return shifted * (data.response_sd * invert_general(data.map).transpose());
}

/// For each PSU and draw, the effect of its area given that area's PSUs' effects. It also carries
/// the sampling error of the area's mean of x'beta, since the sample stands in for the area.
template <std::floating_point Real>
matrix<Real> whole_area_effects(const three_level_data<Real>& data, const matrix<Real>& values,
                                const vector<Real>& people, std::uint64_t seed) {
  const labels areas{data.statistics.area_of};
  const matrix<Real> means = values.colwise().mean();
  const vector<Real> fitted =
      data.columns.leftCols(data.shift.size()) * standardised_draws(data, means).transpose();
  const vector<Real> mass = group_sums(data.psus, people);
  const vector<Real> centres =
      group_sums<Real>(data.psus, people.cwiseProduct(fitted)).cwiseQuotient(mass);
  const vector<Real> area_mass = group_sums(areas, mass);
  const vector<Real> area_centres =
      group_sums<Real>(areas, mass.cwiseProduct(centres)).cwiseQuotient(area_mass);
  const Real between = (centres - area_centres(areas.codes())).squaredNorm() /
                       static_cast<Real>(areas.size() - areas.groups());

  const matrix<Real> effects = values.rightCols(areas.size());
  matrix<Real> result(areas.size(), values.rows());
  for (const std::vector<index_t>& psus : areas.members()) {
    const auto total =
        static_cast<Real>(psus.size()) * values.col(0).array() + values.col(1).array();
    const Real composition = between * mass(psus).squaredNorm() / square<Real>(mass(psus).sum());
    const vector<Real> drawn =
        values.col(0).array() * effects(Eigen::indexing::all, psus).rowwise().sum().array() /
            total +
        (values.col(0).array() * values.col(1).array() / total + composition).sqrt() *
            label_normals<Real>(seed, area_effect_stream, areas[psus[0]], values.rows()).array();
    for (const index_t psu : psus) result.row(psu) = drawn.transpose();
  }
  return result;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

/// The survey's rows, as the three-level model's indicators need them.
template <real_scalar Real>
struct three_level_households {
  per_row<Real> line{};
  per_row<Real> size{};        ///< Household sizes, to count people instead of households.
  per_row<Real> weight{};      ///< Survey weights.
  std::string level = "area";  ///< The name of the model's kind of area.
  std::vector<smallarea::level> levels{};  ///< Further groupings to report by.
  /// The estimates are of whole areas, most of whose PSUs were not sampled. They are so by default,
  /// and under prediction_options::textbook of the sampled PSUs unless this is set.
  bool unsampled_psus = false;
};

inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each sampled area, with no census: the survey-weighted mean of
/// its households' expected terms, given their PSUs' effects.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(
    const posterior<three_level_target<Real>>& sampled,
    const std::type_identity_t<three_level_households<Real>>& households,
    std::type_identity_t<prediction_options<Real>> what = {},
    const posterior_options& options = {}) {
  const detail::three_level_data<Real>& data = detail::access::data(sampled.target);
  const matrix<Real>& values = sampled.draws.values;
  const index_t width = data.shift.size();
  const index_t psus = data.psus.groups();
  if (!std::ranges::all_of(what.indicators, &indicator::is_additive) ||
      what.census_excludes_sample || what.pseudo_replicates > 0) {
    detail::reject("the three-level model has no census, so it gives only the mean and FGT");
  }
  // The survey stands in for a census, in which each PSU is a cluster whose effect is known.
  matrix<Real> columns = data.columns;
  columns.col(width).setOnes();
  detail::normal_sets<Real> sets{
      matrix<Real>::Constant(width + 1, values.rows(), data.response_mean), values.col(2)};
  sets.coefficients.topRows(width) = detail::standardised_draws(data, values).transpose();
  sets.clusters = {vector<Real>::Zero(values.rows()), std::vector<std::uint64_t>(psus),
                   matrix<Real>::Ones(psus, values.rows()), values.rightCols(psus).transpose()};
  for (index_t row = 0; row < columns.rows(); ++row) {
    sets.clusters.sampled[data.psus.codes()[row]] =
        detail::cluster_code(detail::hash_text(data.areas[row]), cluster_key(data.psus[row]));
  }
  const auto column = [&](const per_row<Real>& given, std::string_view name) -> vector<Real> {
    return detail::expand_rows(given, "hierarchical_bayes", name, columns.rows(),
                               number_rule::non_negative);
  };
  const vector<Real> people =
      column(households.size, "size").cwiseProduct(column(households.weight, "weight"));
  what.survey.levels = households.levels;
  if (households.unsampled_psus || !what.textbook) {
    sets.unit_variance += values.col(1);
    sets.clusters.residual = detail::whole_area_effects<Real>(data, values, people, options.seed);
  }
  const auto model = detail::make_normal_model(data.scale, std::move(sets));
  const matrix_census<const matrix<Real>&> census{columns,
                                                  data.areas,
                                                  {.line = households.line,
                                                   .size = people,
                                                   .clusters = data.psus,
                                                   .level = households.level,
                                                   .levels = households.levels}};
  detail::census_prediction<Real> prediction{
      {data.areas, data.welfare, columns, vector<Real>::Ones(columns.rows()),
       std::vector<std::string>(width + 1), data.scale.lowest_welfare(), false, true},
      what,
      options.executor,
      options.progress};
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census),
                                     {{.model = model.get(),
                                       .action = detail::census_job<Real>::mode::expect,
                                       .rounds = 0,
                                       .exact = true}},
                                     *model, sampled.draws.chains, options);
}

}  // namespace SMALLAREA_TARGET

/// The predictive accuracy is for a further household of a sampled PSU, on the scale of welfare.
template <std::floating_point Real>
posterior_checks check_model(const posterior<three_level_target<Real>>& sampled,
                             const executor& workers = {}) {
  const detail::three_level_data<Real>& data = detail::access::data(sampled.target);
  const index_t width = data.shift.size();
  const matrix<Real> used =
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::indexing::all);
  const matrix<Real> coefficients = detail::standardised_draws(data, used);
  const auto residuals = [&](index_t row) -> vector<double> {
    const vector<Real> fitted = coefficients * data.columns.row(row).head(width).transpose().eval();
    return (data.response_sd * data.columns(row, width) -
            (fitted + used.col(3 + width + data.psus.codes()[row])).array())
        .template cast<double>();
  };
  return detail::check_normal_rows<Real>(residuals, used.col(2).template cast<double>(),
                                         vector<Real>::Ones(data.welfare.size()),
                                         detail::log_slopes(data.scale, data.welfare), workers);
}

template <std::floating_point Real>
fit_summary summarise(const posterior<three_level_target<Real>>& sampled,
                      const executor& workers = {}) {
  const detail::three_level_data<Real>& data = detail::access::data(sampled.target);
  fit_summary summary{
      .model = "Three-level hierarchical Bayes model",
      .method = "hb",
      .diagnostics = {{"households", static_cast<double>(data.welfare.size())},
                      {"sampled_areas", static_cast<double>(data.areas.groups())},
                      {"sampled_clusters", static_cast<double>(data.psus.groups())}}};
  detail::summarise_chains(summary, sampled, 3, data.shift.size(), workers);
  detail::summarise_transformation(summary, data.scale);
  detail::append_checks(summary, check_model(sampled, workers));
  const matrix<Real> means = sampled.draws.values.colwise().mean();
  const index_t width = data.shift.size();
  const vector<Real> effects = means.rightCols(data.psus.groups()).transpose();
  const vector<Real> fitted =
      data.columns.leftCols(width) * detail::standardised_draws(data, means).transpose();
  summary.residuals = {detail::summarise_residuals<Real>(
      "household residuals",
      (data.response_sd * data.columns.col(width) - fitted - effects(data.psus.codes())) /
          std::sqrt(means(0, 2)))};
  return summary;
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

}  // namespace smallarea
