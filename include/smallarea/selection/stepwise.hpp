#pragma once

#include <smallarea/selection/detail/stepwise_search.hpp>

namespace smallarea {

/// Chooses the terms of a linear model with an intercept, by (weighted) least squares. The rows are
/// read once; each step then updates their cross products.
template <real_vector Response, real_matrix Covariates>
stepwise_selection select_stepwise(const Response& response, const Covariates& covariates,
                                   std::vector<model_term> terms,
                                   const stepwise_options& options = {},
                                   const per_row<scalar_of<Response>>& weight = {}) {
  using Real = scalar_of<Response>;
  const detail::candidates<Real> pool{detail::to_vector<Real>(response),
                                      detail::to_matrix<Real>(covariates), std::move(terms)};

  const vector<Real> weights =
      detail::expand_rows(weight, "select", "weight", pool.rows(), number_rule::positive);
  return detail::search_stepwise(
      pool, detail::linear_deviance<Real>{pool, weights / weights.mean()}, options);
}

}  // namespace smallarea
