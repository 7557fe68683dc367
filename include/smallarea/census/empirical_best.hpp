#pragma once

#include <smallarea/census/detail/engine.hpp>
#include <smallarea/census/detail/normal_model.hpp>
#include <smallarea/census/detail/tabulate.hpp>
#include <smallarea/posterior/bootstrap_estimates.hpp>
#include <smallarea/unit_level/detail/nested_bootstrap.hpp>

namespace smallarea {
namespace detail {

/// The laws of welfare given the sample, for each of several fits.
template <real_scalar Real>
normal_sets<Real> conditional_sets(const nested_error<Real>& model,
                                   const std::vector<const nested_parameters<Real>*>& fits) {
  const conditioned_design<Real>& design = *model.detail_data().design.covariates;
  const index count = std::ssize(fits);
  normal_sets<Real> sets{matrix<Real>(design.columns(), count), vector<Real>(count), {}};
  for (index set = 0; set < count; ++set) {
    sets.coefficients.col(set) = design.transform() * fits[set]->coefficients;
    sets.unit_variance[set] = fits[set]->unit_variance;
  }
  sets.effects = [&model, fits](const std::string& area) {
    const std::optional<index> d = model.areas().find(area);
    std::vector<effect_law<Real>> laws;
    laws.reserve(fits.size());
    for (const nested_parameters<Real>* fitted : fits) {
      laws.push_back(d ? effect_law<Real>{fitted->effects[*d], fitted->effect_variance[*d]}
                       : effect_law<Real>{0, fitted->area_variance});
    }
    return laws;
  };
  return sets;
}

/// The bootstrap populations, which share their area effects with the bootstrap surveys.
template <real_scalar Real>
normal_sets<Real> population_sets(const nested_error_fit<Real>& fitted,
                                  const nested_bootstrap<Real>& bootstrap,
                                  const std::vector<nested_replicate<Real>>& replicates) {
  normal_sets<Real> sets{fitted.coefficients(),
                         vector<Real>::Constant(std::ssize(replicates), fitted.unit_variance()),
                         {},
                         bootstrap.unit_errors()};
  for (const nested_replicate<Real>& replicate : replicates) {
    sets.keys.push_back(
        stream_key(bootstrap.options().seed,
                   {census_error_stream, static_cast<std::uint64_t>(replicate.number)}));
  }
  sets.effects = [&bootstrap, &replicates](const std::string& area) {
    std::vector<effect_law<Real>> laws;
    laws.reserve(replicates.size());
    for (const nested_replicate<Real>& replicate : replicates) {
      laws.push_back({bootstrap.true_effect(area, replicate.number), 0});
    }
    return laws;
  };
  return sets;
}

template <real_scalar Real>
bootstrap_estimates<Real> run_empirical_best(const nested_error_fit<Real>& fitted,
                                             const census_scan<Real>& scan,
                                             const prediction_options<Real>& options,
                                             const nested_bootstrap<Real>& bootstrap) {
  using mode = typename census_job<Real>::mode;
  enum job : index { point, refits, truths };
  const nested_error<Real>& model = fitted.model();
  const nested_data<Real>& data = model.detail_data();
  const sample_link<Real> link{model.areas(), data.welfare, options};
  const replicate_results<nested_replicate<Real>> replicates = bootstrap.run();
  std::vector<const nested_parameters<Real>*> fits;
  for (const nested_replicate<Real>& replicate : replicates.refits)
    fits.push_back(&replicate.refit);

  normal_model<Real> point_model{data.scale,
                                 conditional_sets<Real>(model, {&fitted.detail_parameters()})};
  normal_model<Real> refit_model{data.scale, conditional_sets(model, fits)};
  normal_model<Real> truth_model{data.scale, population_sets(fitted, bootstrap, replicates.refits)};
  std::vector<census_job<Real>> jobs{{&point_model, mode::expect}};
  if (!fits.empty()) {
    jobs.push_back({&refit_model, mode::expect});
    jobs.push_back({&truth_model, mode::draw});
  }
  const census_totals<Real> census = census_engine<Real>{
      {jobs, options.indicators, data.design.columns(), data.has_error_scale, options.overall,
       bootstrap.options().executor,
       bootstrap.options().progress}}.run(scan);

  // Observed welfare that is added to the census is the same in a replicate's truth and in its
  // estimate, so it cancels from the error.
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& value) {
    const value_range<Real> range = range_of(which, data.scale.lowest_welfare());
    row.value = range.clamp(static_cast<Real>(value(point, 0)));
    if (fits.empty()) return;
    wide<Real> squares = 0;
    for (index set = 0; set < std::ssize(fits); ++set) {
      squares += square<wide<Real>>(value(refits, set) - value(truths, set));
    }
    set_mse(row, static_cast<Real>(squares / wide<Real>(fits.size())), range);
  };
  bootstrap_estimates<Real> table{tabulate<Real>(census, link, complete), replicates.report};
  append(table.warnings, replicates.warnings);
  return table;
}

}  // namespace detail

/// The empirical best predictor (Molina and Rao, 2010) of indicators in each of a census's areas,
/// with its bootstrap MSE. With no replicates it gives the estimates alone.
///
/// Every census household is predicted (Census EB) unless options.census_excludes_sample is set.
/// The census is read once, and nothing is simulated but the bootstrap populations.
template <real_scalar Real, census_source<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
bootstrap_estimates<Real> empirical_best(
    const nested_error_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  return detail::run_empirical_best(fitted, detail::scan_of<Real>(census), options,
                                    {fitted, kernel, bootstrap});
}

}  // namespace smallarea
