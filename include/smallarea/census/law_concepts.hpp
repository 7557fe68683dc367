#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea {

/// The law of a household's welfare in each of several parameter sets, such as posterior draws. It
/// is all that the census engine needs of a unit-level model.
///
///   - sets() is the number of parameter sets.
///   - area_effect(set, area, random) is the effect of the area with that label. It may be drawn,
///     as it must be for an area without a sample.
///   - draw(set, covariates, effect, random) is the welfare of one household.
///
/// They are called from many threads, and must take all their randomness from `random`.
template <class Law, class Real>
concept household_law = real_scalar<Real> &&
    requires(const Law& law, index_t set, const std::string& area, std::span<const Real> covariates,
             const Real& effect, random_stream& random) {
  { law.sets() } -> std::convertible_to<index_t>;
  { law.area_effect(set, area, random) } -> std::convertible_to<Real>;
  { law.draw(set, covariates, effect, random) } -> std::convertible_to<Real>;
};

/// A law that also has expect(set, covariates, effect, which, line): a household's expected welfare
/// if `which` is the mean, and else its expected FGT term with alpha = which.parameter(). That
/// takes the households' simulation noise out of the estimates.
template <class Law, class Real>
concept integrable_household_law = household_law<Law, Real> &&
    requires(const Law& law, index_t set, std::span<const Real> covariates, const Real& value,
             const indicator& which) {
  { law.expect(set, covariates, value, which, value) } -> std::convertible_to<Real>;
};

/// The survey that a law was fitted to. It gives the sample sizes and the comparison of covariates.
template <real_scalar Real = double>
struct law_survey {
  vector<Real> welfare;
  matrix<Real> covariates;
  labels areas;
  std::vector<std::string> names{};                 ///< Of the covariates.
  Real lowest_welfare = -detail::infinity<Real>();  ///< That the law allows.
};

}  // namespace smallarea
