#pragma once

#include <smallarea/area_level/calibrated_eblup.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/census/ell.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/study/validate.hpp>
#include <smallarea/survey/direct.hpp>

namespace smallarea {

template <std::floating_point Real>
struct study_method_options {
  smallarea::transformation<Real> transformation = log_transformation{};  ///< For ELL, EB and HB.
  int replicates = 200;  ///< Of the bootstrap, ELL's simulation, or the posterior.
  /// EB, HB and GB2 predict only the unsampled households and add the sample's own welfare.
  /// Otherwise they predict everyone, as they must when a survey cannot be linked to the census.
  bool linked = true;
  bool textbook = false;  ///< See prediction_options::textbook.
};

}  // namespace smallarea

namespace smallarea::detail {

template <std::floating_point Real>
estimates<Real> study_direct(const study_replicate<Real>& r,
                             direct_interval interval = direct_interval::wilson,
                             bool textbook = false) {
  std::vector<level> levels;
  for (const level& own : r.population.levels)
    levels.push_back({own.name, labels_at(own.groups, r.drawn.rows)});
  return direct(r.design, r.sample.welfare, r.sample.areas,
                {.indicators = r.indicators,
                 .line = r.sample.line,
                 .size = r.sample.sizes(),
                 .levels = levels,
                 .executor = thread_executor{1},
                 .interval = interval,
                 .textbook = textbook});
}

/// One indicator's direct estimates, for all of a population's areas, and their covariate means.
template <std::floating_point Real>
struct study_areas {
  std::string indicator;
  matrix<Real> means;
  vector<Real> values;
  vector<Real> variances;
  vector<Real> sizes;
};

/// The rows that a model gives for each indicator's areas.
template <std::floating_point Real>
estimates<Real> study_by_area(
    const study_replicate<Real>& r,
    const std::function<estimates<Real>(const study_areas<Real>&)>& model) {
  const labels& areas = r.population.areas;
  const std::vector<std::vector<index_t>> members = areas.members();
  study_areas<Real> data{
      {}, matrix<Real>(areas.groups(), r.population.covariates.cols()), {}, {}, {}};
  for (index_t d = 0; d < areas.groups(); ++d)
    data.means.row(d) = r.population.covariates(members[d], Eigen::indexing::all).colwise().mean();
  // The variances are smoothed, so each must be its area's own.
  const estimates<Real> survey = study_direct(r, direct_interval::normal, true);
  estimates<Real> results;
  for (const indicator& which : r.indicators) {
    data.indicator = which.name();
    data.values = data.variances = vector<Real>::Constant(areas.groups(), not_a_number<Real>());
    data.sizes = vector<Real>::Ones(areas.groups());
    for (const estimate<Real>& row : survey.rows) {
      const std::optional<index_t> d = areas.find(row.area);
      if (row.indicator != which.name() || !d || row.level != survey.rows[0].level) continue;
      data.values[*d] = row.value;
      data.variances[*d] = square(row.se.value_or(0));
      data.sizes[*d] = static_cast<Real>(row.n.value_or(1));
    }
    const estimates<Real> own = model(data);
    results.rows.insert(results.rows.end(), own.rows.begin(), own.rows.end());
  }
  return results;
}

/// A model for each indicator, on the areas' covariate means, with smoothed variances.
template <std::floating_point Real>
estimates<Real> study_fay_herriot(const study_replicate<Real>& r, bool textbook) {
  return study_by_area<Real>(r, [&](const study_areas<Real>& data) {
    const fay_herriot_fit<Real> fitted = fit(fay_herriot<Real>{data.values,
                                                               data.variances,
                                                               data.means,
                                                               {.areas = r.population.areas.names(),
                                                                .names = r.population.names,
                                                                .smooth = true,
                                                                .sample_size = data.sizes,
                                                                .indicator = data.indicator,
                                                                .textbook = textbook}});
    if constexpr (double_precision<Real>) {
      if (!textbook) return calibrated(fitted, {.seed = r.seed, .executor = thread_executor{1}});
    }
    return uncalibrated(fitted);
  });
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
                                      .survey = {.line = survey.line, .size = survey.sizes()},
                                      .textbook = options.textbook};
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

namespace smallarea {

/// One of "direct", "fh", "ell", "eb", "hb" and "gb2". The last four do not use the weights.
template <std::floating_point Real = double>
study_method<Real> standard_method(const std::string& name,
                                   const study_method_options<Real>& options = {}) {
  if (name == "direct")
    return {name, [=](const study_replicate<Real>& r) {
              return detail::study_direct(r, direct_interval::wilson, options.textbook);
            }};
  if (name == "fh")
    return {name, [=](const study_replicate<Real>& r) {
              return detail::study_fay_herriot(r, options.textbook);
            }};
  if (name != "ell" && name != "eb" && name != "hb" && name != "gb2")
    detail::reject("there is no method ", detail::in_quotes(name),
                   "; choose from direct, fh, ell, eb, hb and gb2");
  return {name, [=](const study_replicate<Real>& r) {
            return detail::study_unit_level(name, options, r);
          }};
}

}  // namespace smallarea
