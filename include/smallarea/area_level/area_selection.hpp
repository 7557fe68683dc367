#pragma once

#include <smallarea/area_level/detail/area_deviance.hpp>

namespace smallarea {

/// Chooses the terms of a Fay-Herriot model by the AIC or BIC of its ML fit. The model supplies the
/// direct estimates and variances; `covariates` has a row for each of its areas.
template <real_scalar Real, real_matrix Covariates>
stepwise_selection select_stepwise(const fay_herriot<Real>& model, const Covariates& covariates,
                                   std::vector<model_term> terms,
                                   const stepwise_options& options = {}) {
  const detail::candidates<Real> pool =
      detail::area_candidates(model, covariates, std::move(terms));

  return detail::search_stepwise(
      pool, detail::area_deviance<Real>{pool, detail::access::data(model).variance}, options);
}

/// The lasso with each area weighted by the inverse of its total variance in the model's REML fit.
template <real_scalar Real, real_matrix Covariates>
lasso_selection select_lasso(const fay_herriot<Real>& model, const Covariates& covariates,
                             std::vector<model_term> terms, const lasso_options& options = {}) {
  const vector<Real> weights =
      (detail::access::data(model).variance.array() + fit(model).area_variance()).inverse();
  return detail::search_lasso(detail::area_candidates(model, covariates, std::move(terms)), weights,
                              options);
}

}  // namespace smallarea
