#pragma once

#include <smallarea/census/detail/prediction.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A prediction in which each parameter set gives one draw of each indicator, as the first job
/// says. If there is a second job, the additive indicators' estimates average its values instead,
/// which leaves the households' own noise out of them. `derive` may change the estimates and their
/// draws before those are summarised. If there is an `observe`, the further jobs are for it alone.
template <real_scalar Real>
census_results<drawn_estimates<Real>> predict_draws(
    census_prediction<Real>& prediction, const census_scan<Real>& scan,
    const std::vector<census_job<Real>>& jobs, welfare_model<Real>& pseudo_model, index_t chains,
    const posterior_options& options,
    const std::function<void(estimates<Real>&, matrix<Real>&)>& derive = {},
    const row_completer<Real>& observe = {}) {
  const index_t sets = jobs[0].model->sets();
  std::vector<vector<Real>> columns;
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& value) {
    const value_range<Real> range = prediction.range(which);
    const index_t averaged = which.is_additive() && !observe ? std::ssize(jobs) - 1 : 0;
    vector<Real>& column = columns.emplace_back(sets);
    wide<Real> sum = 0;
    for (index_t set = 0; set < sets; ++set) {
      column[set] = range.clamp(static_cast<Real>(value[0][set]));
      sum += value[averaged][set];
    }
    row.value = range.clamp(static_cast<Real>(sum / wide<Real>(sets)));
    if (observe) observe(row, which, value);
  };
  census_results<estimates<Real>> found = prediction.run(scan, jobs, pseudo_model, complete);
  matrix<Real> values(sets, std::ssize(columns));
  for (index_t j = 0; j < values.cols(); ++j) values.col(j) = std::exchange(columns[j], {});
  if (derive) derive(found, values);
  return {summarise_draws<Real>(std::move(static_cast<estimates<Real>&>(found)), std::move(values),
                                chains, options, true),
          std::move(found.covariates), std::move(found.pseudo_census)};
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
