#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/bootstrap/detail/error_source.hpp>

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
  const area_data<Real>& data = access::data(fitted.model());
  if (!data.uncertain.columns.empty() && options.replicates > 0)
    reject("with covariates measured with error the MSE is analytic; leave out the bootstrap");
  const area_parameters<Real>& parameters = access::parameters(fitted);
  const vector<Real> regression = data.all * parameters.coefficients;
  const auto draw_effects = [&](std::uint64_t number) -> vector<Real> {
    const auto draw = [&](std::uint64_t key) {
      return source.draw(random_stream{options.seed, {area_effect_stream, key, number}});
    };
    if (parameters.effects) return parameters.effects->from_innovations(draw);
    vector<Real> effects(data.size());
    for (index_t area = 0; area < data.size(); ++area)
      effects[area] = sqrt(fitted.area_variance()) * draw(hash_text(data.areas[area]));
    return effects;
  };
  const auto refit = [&](index_t replicate) -> std::optional<area_replicate<Real>> {
    const auto number = static_cast<std::uint64_t>(replicate);
    const vector<Real> truth = regression + draw_effects(number);
    const vector<Real> noise =
        source.redraw(random_stream{options.seed, {survey_error_stream, number}}, data.sampled());
    const vector<Real> response =
        truth(data.rows) + (parameters.effects
                                ? parameters.effects->errors_from(noise)
                                : vector<Real>(noise.cwiseProduct(data.variance.cwiseSqrt())));
    const area_parameters<Real> found = parameters.effects
                                            ? parameters.effects->refit(response)
                                            : fit_independent(data, response, fitted.options());
    if (!found.area_variance.converged) return std::nullopt;
    vector<Real> errors = returned_values(data, found.predictions, fitted.options());
    for (index_t area = 0; area < data.size(); ++area)
      errors[area] -= from_scale(data.scale, truth[area]);
    return area_replicate<Real>{std::move(errors), found.area_variance.value == 0};
  };
  const replicate_results<area_replicate<Real>> replicates =
      run_replicates<area_replicate<Real>>(options, refit);
  bootstrap_estimates<Real> table{uncalibrated(fitted), replicates.report};
  warn_all(table, replicates.findings);
  vector<Real> squares = vector<Real>::Zero(data.size());
  vector<Real> of_sums = vector<Real>::Zero(std::ssize(data.sums));
  for (const area_replicate<Real>& replicate : replicates.refits) {
    squares += replicate.errors.cwiseAbs2();
    of_sums += summed(data.sums, replicate.errors).cwiseAbs2();
  }
  const Real count(replicates.refits.size());
  for (index_t area = 0; area < data.size(); ++area) {
    estimate<Real>& row = table.rows[data.place[area]];
    row.se = row.lower = row.upper = std::nullopt;
    if (count > 0) set_mse<Real>(row, squares[area] / count, data.range);
  }
  data.fill_sums(table, count > 0 ? vector<Real>(of_sums / count) : vector<Real>{}, data.range);
  return table;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The Fay-Herriot estimates with a bootstrap MSE; with no replicates, the estimates alone. The
/// kernel's residuals are the standardised ones, for area effects and sampling errors alike.
template <real_scalar Real, bootstrap_kernel<Real> Kernel = parametric_kernel>
bootstrap_estimates<Real> eblup(const fay_herriot_fit<Real>& fitted,
                                const bootstrap_options& options, const Kernel& kernel = {}) {
  return detail::bootstrap_areas(fitted, options, {kernel, fitted.standardised_residuals()});
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
