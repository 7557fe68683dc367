#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <string>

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
