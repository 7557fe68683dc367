#pragma once

#include <smallarea/tables/detail/espree_estimator.hpp>

namespace smallarea {

/// Extended SPREE (Isidro, Haslett and Jones): updates a pseudo-census with a later survey. The
/// estimates come from the replicates' mean fitted to the survey's margins. Their variance adds
/// that of refits to the survey's replicates, or its linearisation, to that of refits of the
/// table's.
template <real_scalar Real, variance_method<Real> Method = linearisation>
requires(!std::same_as<Real, double>)
    basic_espree_results<Real> espree(const basic_contingency_table<Real>& pseudo_census,
                                      const std::type_identity_t<basic_espree_survey<Real>>& survey,
                                      const espree_options& options, const Method& variance = {}) {
  return detail::espree_estimator<Real>{pseudo_census, survey, options, {survey.design, variance}}
      .run();
}

/// The same for doubles, with the variance method as the template's argument.
template <variance_method<double> Method = linearisation>
espree_results espree(const contingency_table& pseudo_census, const espree_survey& survey,
                      const espree_options& options, const Method& variance = {}) {
  return detail::espree_estimator<double>{pseudo_census, survey, options, {survey.design, variance}}
      .run();
}

}  // namespace smallarea
