#pragma once

#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/study/study_method_options.hpp>

namespace smallarea::detail {

template <std::floating_point Real>
estimates<Real> study_direct(const study_replicate<Real>& r,
                             direct_interval interval = direct_interval::wilson) {
  return direct(r.design, r.sample.welfare, r.sample.areas,
                {.indicators = r.indicators,
                 .line = r.sample.line,
                 .size = r.sample.sizes(),
                 .executor = thread_executor{1},
                 .interval = interval});
}

/// A model for each indicator, on the areas' covariate means, with smoothed variances.
template <std::floating_point Real>
estimates<Real> study_fay_herriot(const study_replicate<Real>& r, bool spread_out = false) {
  const labels& areas = r.population.areas;
  const std::vector<std::vector<index_t>> members = areas.members();
  matrix<Real> means(areas.groups(), r.population.covariates.cols());
  for (index_t d = 0; d < areas.groups(); ++d)
    means.row(d) = r.population.covariates(members[d], Eigen::all).colwise().mean();
  const estimates<Real> survey = study_direct(r);
  estimates<Real> results;
  for (const indicator& which : r.indicators) {
    vector<Real> values = vector<Real>::Constant(areas.groups(), not_a_number<Real>());
    vector<Real> variances = values;
    vector<Real> sizes = vector<Real>::Ones(areas.groups());
    for (const estimate<Real>& row : survey.rows) {
      const std::optional<index_t> d = areas.find(row.area);
      if (row.indicator != which.name() || !d) continue;
      values[*d] = row.value;
      variances[*d] = square(row.se.value_or(0));
      sizes[*d] = static_cast<Real>(row.n.value_or(1));
    }
    const fay_herriot_fit<Real> fitted = fit(fay_herriot<Real>{values,
                                                               variances,
                                                               means,
                                                               {.areas = areas.names(),
                                                                .names = r.population.names,
                                                                .smooth = true,
                                                                .sample_size = sizes,
                                                                .indicator = which.name()}});
    const estimates<Real> own = spread_out ? constrained(eblup(fitted), fitted) : eblup(fitted);
    results.rows.insert(results.rows.end(), own.rows.begin(), own.rows.end());
  }
  return results;
}

template <std::floating_point Real>
estimates<Real> study_unit_level(const std::string& name, const study_method_options<Real>& options,
                                 const study_replicate<Real>& r) {
  const known_population<Real>& survey = r.sample;
  const executor one_thread = thread_executor{1};
  const bool linked = options.linked && name != "ell";
  const matrix_census<const matrix<Real>&> census = (linked ? r.unsampled : r.population).census();
  const prediction_options<Real> what{.indicators = r.indicators,
                                      .census_excludes_sample = linked,
                                      .survey = {.line = survey.line, .size = survey.sizes()}};
  const mcmc_options chain{
      .chains = 1, .iterations = options.replicates, .seed = r.seed, .executor = one_thread};
  const posterior_options summary{.seed = r.seed, .executor = one_thread};
  if (name == "gb2")
    return hierarchical_bayes(
        sample(
            gb2_target<Real>{
                survey.welfare, survey.covariates, survey.areas, {.names = survey.names}},
            chain),
        census, what, summary);
  const nested_error<Real> model{survey.welfare,
                                 survey.covariates,
                                 survey.areas,
                                 {.transformation = options.transformation, .names = survey.names}};
  if (name == "hb")
    return hierarchical_bayes(sample(nested_error_target<Real>{model}, chain), census, what,
                              summary);
  if (name == "eb")
    return empirical_best(fit(model), census, what, {options.replicates, r.seed, one_thread});
  return ell(fit(model, {.method = nested_error_method::ell}), census, what,
             {.replicates = options.replicates, .seed = r.seed, .executor = one_thread});
}

}  // namespace smallarea::detail
