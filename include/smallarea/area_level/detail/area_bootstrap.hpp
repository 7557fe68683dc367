#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/results/bootstrap_estimates.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Real>
struct area_replicate {
  vector<Real> errors;
  bool on_boundary;
};

template <real_scalar Real>
bootstrap_estimates<Real> bootstrap_areas(const fay_herriot_fit<Real>& fitted,
                                          const bootstrap_options& options,
                                          const error_source<Real>& source) {
  if (fitted.rho() && options.replicates > 0)
    reject("the spatial model has an analytic MSE only; leave out the bootstrap");
  const area_data<Real>& data = access::data(fitted.model());
  const vector<Real> regression = data.all * access::parameters(fitted).coefficients;
  const auto refit = [&](index_t replicate) -> std::optional<area_replicate<Real>> {
    const auto number = static_cast<std::uint64_t>(replicate);
    vector<Real> truth = regression;
    for (index_t area = 0; area < data.size(); ++area) {
      truth[area] += sqrt(fitted.area_variance()) *
                     source.draw(random_stream{
                         options.seed, {area_effect_stream, hash_text(data.areas[area]), number}});
    }
    const vector<Real> noise =
        source.redraw(random_stream{options.seed, {survey_error_stream, number}}, data.sampled());
    const vector<Real> response = truth(data.rows) + noise.cwiseProduct(data.variance.cwiseSqrt());
    const search_result<Real> found = estimate_area_variance(data, response, fitted.options());
    if (!found.converged) return std::nullopt;
    vector<Real> errors = returned_values(
        data, predict_areas(area_gls<Real>{data, response, found.value}, fitted.options().method),
        fitted.options());
    for (index_t area = 0; area < data.size(); ++area)
      errors[area] -= from_scale(data.scale, truth[area]);
    return area_replicate<Real>{std::move(errors), found.value == 0};
  };
  const replicate_results<area_replicate<Real>> replicates =
      run_replicates<area_replicate<Real>>(options, refit);
  bootstrap_estimates<Real> table{eblup(fitted), replicates.report};
  warn_all(table, replicates.findings);
  vector<Real> squares = vector<Real>::Zero(data.size());
  for (const area_replicate<Real>& replicate : replicates.refits)
    squares += replicate.errors.cwiseAbs2();
  for (index_t area = 0; area < data.size(); ++area) {
    estimate<Real>& row = table.rows[data.areas.codes()[area]];
    row.se = row.lower = row.upper = std::nullopt;
    if (!replicates.refits.empty())
      set_mse<Real>(row, squares[area] / Real(replicates.refits.size()), data.range);
  }
  return table;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
