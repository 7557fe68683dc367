#pragma once

#include <smallarea/selection/detail/group_lasso.hpp>

namespace smallarea {

/// Chooses the terms of a linear model with an intercept by the cross-validated (group) lasso.
/// There may be more columns than rows.
template <real_vector Response, real_matrix Covariates>
lasso_selection select_lasso(const Response& response, const Covariates& covariates,
                             std::vector<model_term> terms, const lasso_options& options = {},
                             const per_row<scalar_of<Response>>& weight = {}) {
  using Real = scalar_of<Response>;
  const detail::candidates<Real> pool{detail::to_vector<Real>(response),
                                      detail::to_matrix<Real>(covariates), std::move(terms)};
  return detail::search_lasso(
      pool, detail::expand_rows(weight, "select", "weight", pool.rows(), number_rule::positive),
      options);
}

}  // namespace smallarea
