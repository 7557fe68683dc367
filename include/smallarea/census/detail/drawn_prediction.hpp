#pragma once

#include <smallarea/census/detail/prediction.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The second job of predict_draws(). It doubles the cost, and the draws' own mean is within 1/60
/// of a standard error with 4,000 of them, so a large census goes without.
template <real_scalar Real>
census_job<Real> averaging_job(welfare_model<Real>& model, double most_households = 50'000) {
  return {&model, census_job<Real>::mode::expect_mean, 0, {}, false, most_households};
}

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
  matrix<Real> values;
  index_t columns = 0;
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& value) {
    const value_range<Real> range = prediction.range(which);
    const bool by_last = which.is_additive() && !observe &&
                         prediction.all_households() <= jobs.back().most_households;
    const index_t averaged = by_last ? std::ssize(jobs) - 1 : 0;
    const index_t count = std::min(sets, std::ssize(value[averaged]));
    if (columns == 0) values.resize(sets, prediction.most_rows());
    for (index_t set = 0; set < sets; ++set)
      values(set, columns) = range.clamp(static_cast<Real>(value[0][set]));
    ++columns;
    const wide<Real> sum =
        std::accumulate(value[averaged].begin(), value[averaged].begin() + count, wide<Real>(0));
    row.value = range.clamp(static_cast<Real>(sum / wide<Real>(count)));
    if (observe) observe(row, which, value);
  };
  census_results<estimates<Real>> found = prediction.run(scan, jobs, pseudo_model, complete);
  values.conservativeResize(sets, columns);
  if (derive) derive(found, values);
  return {summarise_draws<Real>(std::move(static_cast<estimates<Real>&>(found)), std::move(values),
                                chains, options, true),
          std::move(found.covariates), std::move(found.pseudo_census)};
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
