#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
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
        values.col(0).array() * effects(Eigen::all, psus).rowwise().sum().array() / total +
        (values.col(0).array() * values.col(1).array() / total + composition).sqrt() *
            label_normals<Real>(seed, area_effect_stream, areas[psus[0]], values.rows()).array();
    for (const index_t psu : psus) result.row(psu) = drawn.transpose();
  }
  return result;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
