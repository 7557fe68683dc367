#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/results/constrained.hpp>

namespace smallarea {

/// The areas' true values given the data and the fitted parameters, on the original scale and in
/// the order of the table of estimates.
template <real_scalar Real>
ensemble<Real> ensemble_of(const fay_herriot_fit<Real>& fitted) {
  if (fitted.rho()) detail::reject("constrained estimates are not available for the spatial model");
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  const detail::area_predictions<Real>& predictions =
      detail::access::parameters(fitted).predictions;
  const vector<Real> values = detail::returned_values(data, predictions, fitted.options());
  ensemble<Real> result{vector<Real>(data.size()), 0};
  for (index_t area = 0; area < data.size(); ++area) {
    result.means[data.areas.codes()[area]] = data.range.clamp(values[area]);
    result.spread_variance +=
        detail::returned_variance(data.scale, predictions.value[area], predictions.g1[area]);
  }
  result.spread_variance *= 1 - 1 / Real(data.size());
  return result;
}

/// Constrained empirical Bayes: spreads out a table from eblup(fitted), whose estimates vary less
/// than the true values do.
template <real_scalar Real, std::derived_from<estimates<Real>> Table>
[[nodiscard]] Table constrained(Table results, const fay_herriot_fit<Real>& fitted) {
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  detail::require_length("constrained", "the table", std::ssize(results.rows), data.size());
  std::vector<estimate<Real>*> rows;
  for (estimate<Real>& row : results.rows) rows.push_back(&row);
  detail::constrain_rows(rows, ensemble_of(fitted), data.range, results);
  return results;
}

}  // namespace smallarea
