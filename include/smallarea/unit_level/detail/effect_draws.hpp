#pragma once

#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/unit_level/detail/mean_targets.hpp>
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
