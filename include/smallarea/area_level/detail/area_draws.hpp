#pragma once

#include <smallarea/area_level/detail/back_transform.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>

namespace smallarea::detail {

/// The table of estimates from draws that have a column for each of its rows. Those of the model's
/// own rows are on its scale, and the others are still to be filled in.
template <std::floating_point Real>
drawn_estimates<Real> summarise_area_draws(const area_data<Real>& data, matrix<Real> values,
                                           index_t chains, const posterior_options& options) {
  estimates<Real> table = data.table;
  std::vector<std::string> outside;
  for (index_t area = 0; area < data.size(); ++area) {
    index_t cut = 0;
    for (Real& value : values.col(data.place[area])) {
      const Real returned = from_scale(data.scale, value);
      value = data.range.clamp(returned);
      cut += value != returned ? 1 : 0;
    }
    if (20 * cut > values.rows()) outside.push_back(data.name(area));
  }
  if (!outside.empty()) {
    warn(table,
         {"rate-outside-range",
          "over 5% of these areas' draws are outside [0, 1] and are cut to it; the arcsine scale "
          "avoids that: " +
              join_quoted(outside)});
  }
  vector<Real> means(std::ssize(data.sums));
  vector<Real> variances(means.size());
  for (index_t k = 0; k < means.size(); ++k) {
    vector<Real> sum = vector<Real>::Zero(values.rows());
    for (const auto& [area, weight] : data.sums[k]) sum += weight * values.col(data.place[area]);
    if (k < data.groups()) values.col(data.size() + k) = sum;
    means[k] = sum.mean();
    variances[k] = (sum.array() - means[k]).square().sum() / static_cast<Real>(sum.size() - 1);
  }
  data.fill_changes(table, means, values.rows() > 1 ? variances : vector<Real>{});
  return summarise_draws(std::move(table), std::move(values), chains, options);
}

}  // namespace smallarea::detail
