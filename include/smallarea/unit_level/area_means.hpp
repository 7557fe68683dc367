#pragma once

#include <smallarea/results/estimates.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea {

template <real_scalar Real>
struct area_means_options {
  /// The number of units in each area. Without it the sample is taken to be a negligible part.
  per_row<Real> population{};
  /// For a model with error scales: the root mean square scale of each area's unsampled units.
  per_row<Real> error_scale{};
  /// The name of the kind of area, for the table of estimates.
  std::string level = "area";
};

/// The population means of the covariates, a row for each area: all that is needed of a census to
/// predict mean welfare.
template <real_scalar Real>
struct area_means {
  template <real_matrix Covariates>
  area_means(const Covariates& means, labels names, area_means_options<Real> options = {})
      : covariates{detail::to_matrix<Real>(means)},
        areas{std::move(names)},
        level{std::move(options.level)} {
    constexpr std::string_view name = "area_means";
    detail::require_length(name, "areas", areas.size(), covariates.rows());
    detail::require_finite(name, "covariates", covariates);
    detail::require_unique(name, areas);
    if (options.population.given()) {
      population = detail::expand_rows(options.population, name, "population", areas.size(),
                                       number_rule::positive);
    }
    if (options.error_scale.given()) {
      error_scale = detail::expand_rows(options.error_scale, name, "error_scale", areas.size(),
                                        number_rule::positive);
    }
  }

  matrix<Real> covariates;
  labels areas;
  std::string level;
  vector<Real> population;   ///< Empty if unknown.
  vector<Real> error_scale;  ///< Empty if none was given.
};

template <real_matrix Covariates>
area_means(const Covariates&, labels, area_means_options<scalar_of<Covariates>> = {})
    -> area_means<scalar_of<Covariates>>;

}  // namespace smallarea

namespace smallarea::detail {

/// Each area's population mean as a function of the parameters:
/// observed + design * beta + unsampled_share * u + an error of variance noise * unit variance.
template <real_scalar Real>
struct mean_targets {
  mean_targets(std::string_view function, const nested_error<Real>& model,
               const area_means<Real>& means) {
    const nested_data<Real>& data = access::data(model);
    check(function, data, means);
    warn_all(table, match_areas(model.areas().names(), means.areas.names(), "the area means"));
    const index_t count = means.areas.size();
    const matrix<Real> population = data.design.covariates->to_basis(means.covariates);
    const matrix<Real> covariate_totals = group_sums<Real>(
        model.areas(), data.design.covariates->basis(), vector<Real>::Ones(model.rows()));
    const vector<Real> response_totals = group_sums(model.areas(), data.response);
    design.resize(count, population.cols());
    observed = noise = vector<Real>::Zero(count);
    unsampled_share = vector<Real>::Ones(count);
    sampled.resize(count);
    table.rows.resize(count);
    for (index_t row = 0; row < count; ++row) {
      const index_t area = means.areas.codes()[row];
      sampled[area] = model.areas().find(means.areas[row]);
      const index_t n = sampled[area] ? data.design.counts[*sampled[area]] : 0;
      table.rows[area] = {
          .level = means.level, .area = means.areas[row], .indicator = "mean", .n = n};
      design.row(area) = population.row(row);
      if (means.population.size() == 0) continue;
      const Real& size = means.population[row];
      if (size < Real(n)) {
        reject(function, ": the area ", in_quotes(means.areas[row]), " has a population of ", size,
               " but a sample of ", n, "; the population must include the sample");
      }
      table.rows[area].population = size;
      unsampled_share[area] = 1 - Real(n) / size;
      noise[area] = unsampled_share[area] / size *
                    (data.has_error_scale ? square(means.error_scale[row]) : Real(1));
      if (n == 0) continue;
      observed[area] = response_totals[*sampled[area]] / size;
      design.row(area) -= covariate_totals.row(*sampled[area]) / size;
      if (size == Real(n)) design.row(area).setZero();  // Nothing is left to predict.
    }
  }

  [[nodiscard]] index_t size() const { return observed.size(); }

  /// The expected means, given coefficients in the conditioned basis and the sampled areas'
  /// effects.
  [[nodiscard]] vector<Real> predict(const vector<Real>& coefficients,
                                     const vector<Real>& effects) const {
    vector<Real> result = design * coefficients;
    for (index_t area = 0; area < size(); ++area) {
      result[area] += observed[area];
      if (sampled[area]) result[area] += unsampled_share[area] * effects[*sampled[area]];
    }
    return result;
  }

  estimates<Real> table;                        ///< With everything but the estimates filled in.
  std::vector<std::optional<index_t>> sampled;  ///< Each area's position among the survey's.
  matrix<Real> design;
  vector<Real> observed;
  vector<Real> unsampled_share;
  vector<Real> noise;

 private:
  static void check(std::string_view function, const nested_data<Real>& data,
                    const area_means<Real>& means) {
    if (data.scale.kind() != transformation<Real>::family::none) {
      reject(function,
             ": covariate means cannot give the mean of a transformed response. Fit the "
             "model without a transformation, or predict from a census");
    }
    if (data.alpha || !data.clusters.empty()) {
      reject(function,
             ": a model with clusters or an alpha model predicts from a census, not from covariate "
             "means");
    }
    require_length(function, "each row of covariate means", means.covariates.cols(),
                   data.design.columns());
    if ((means.error_scale.size() > 0) != (data.has_error_scale && means.population.size() > 0)) {
      reject(function,
             ": give the area means an error_scale if, and only if, they have a "
             "population and the model has error scales");
    }
  }
};

}  // namespace smallarea::detail
