#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/results/constrained.hpp>

namespace smallarea {

/// The areas' true values given the data and the fitted parameters, on the original scale and in
/// the order of the table of estimates. A model over time has them for each period.
template <real_scalar Real>
ensemble<Real> ensemble_of(const fay_herriot_fit<Real>& fitted, std::string_view period = {}) {
  using std::sqrt;
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  const detail::area_parameters<Real>& parameters = detail::access::parameters(fitted);
  const detail::area_predictions<Real>& predictions = parameters.predictions;
  std::vector<index_t> rows;
  for (index_t area = 0; area < data.size(); ++area) {
    if (data.table.rows[data.place[area]].period == period) rows.push_back(area);
  }
  if (rows.empty())
    detail::reject("ensemble_of: the model has no period ", detail::in_quotes(period));
  std::ranges::sort(rows, {}, [&](index_t area) { return data.place[area]; });
  const vector<Real> values = detail::returned_values(data, predictions, fitted.options());
  ensemble<Real> result{vector<Real>(std::ssize(rows)), 0};
  // The total's variance, with each area's return from the model's scale taken as linear.
  detail::row_sum<Real> total;
  for (index_t k = 0; k < std::ssize(rows); ++k) {
    const Real& g1 = predictions.g1[rows[k]];
    const Real variance = detail::returned_variance(data.scale, predictions.value[rows[k]], g1);
    result.means[k] = data.range.clamp(values[rows[k]]);
    result.spread_variance += variance;
    if (g1 > 0) total.emplace_back(rows[k], sqrt(variance / g1));
  }
  result.spread_variance -=
      (parameters.effects ? parameters.effects->variance_of(total) : result.spread_variance) /
      Real(rows.size());
  result.spread_variance = std::max(result.spread_variance, Real(0));
  return result;
}

/// Constrained empirical Bayes: spreads out a table from eblup(fitted), whose estimates vary less
/// than the true values do. Changes and larger areas keep their own best estimates.
template <real_scalar Real, std::derived_from<estimates<Real>> Table>
[[nodiscard]] Table constrained(Table results, const fay_herriot_fit<Real>& fitted) {
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  detail::require_length("constrained", "the table", std::ssize(results.rows),
                         std::ssize(data.table.rows));
  for (const std::vector<estimate<Real>*>& rows : detail::ensemble_rows<Real>(results))
    detail::constrain_rows(rows, ensemble_of(fitted, rows[0]->period), data.range, results);
  return results;
}

}  // namespace smallarea
