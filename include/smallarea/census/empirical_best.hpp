#pragma once

#include <smallarea/census/detail/shared_normal.hpp>
#include <smallarea/unit_level/describe.hpp>
#include <smallarea/unit_level/detail/nested_bootstrap.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Sets an FGT estimate's interval given its own area's sample.
///
/// A bootstrap MSE is an average over the area's possible effects, but the error is larger when the
/// effect makes the area poor. An effect moves the indicator much as it moves a normal probability,
/// so the MSE is split into a variance on the probit scale, and the noise of the census's
/// `households`, which is about that of a binomial share. The two are then taken at this estimate,
/// and not at the `refits`, the estimates of the replicates.
template <real_scalar Real, real_scalar Wide>
void set_conditional_interval(estimate<Real>& row, double alpha, std::span<const Wide> refits,
                              double households) {
  const auto value = static_cast<double>(row.value);
  const double mse = square(static_cast<double>(row.se.value_or(0)));
  if (!(value > 0 && value < 1 && mse > 0)) return;
  const auto probit = [](double share) {
    return normal_quantile(std::clamp(share, 1e-12, 1 - 1e-12));
  };
  double slopes = 0;
  double binomial = 0;
  for (const Wide& refit : refits) {
    const double share = std::clamp(static_cast<double>(refit), 0.0, 1.0);
    slopes += exp(-square(probit(share))) / (2 * pi<double>() * static_cast<double>(refits.size()));
    binomial += share * (1 - share) / static_cast<double>(refits.size());
  }
  if (!(binomial > 0)) return;
  // Among the poor, a term's square is about 1 / (1 + alpha) times the term.
  const double noise = std::min(1 / ((1 + alpha) * households), mse / binomial);
  const double variance = std::min(std::max(mse - noise * binomial, 0.0) / slopes, 4.0);
  const double median = probit(value) * sqrt(1 + variance);
  const double low = normal_cdf(median - normal_95 * sqrt(variance));
  const double high = normal_cdf(median + normal_95 * sqrt(variance));
  // The noise is taken half way to each end, which is where it most often carries the truth past
  // it.
  const auto reach = [&](double end) {
    const double share = (value + end) / 2;
    return sqrt(square(end - value) + square(normal_95) * noise * share * (1 - share));
  };
  // A few more poor households than expected matter even where nearly none are expected.
  const double discrete = square(normal_95) * noise / 4;
  row.lower = static_cast<Real>(std::max(value - reach(low) - discrete * value, 0.0));
  row.upper = static_cast<Real>(std::min(value + reach(high) + discrete * (1 - value), 1.0));
}

/// The laws of welfare given the sample, for each of several fits.
template <real_scalar Real>
normal_sets<Real> conditional_sets(const nested_error<Real>& model,
                                   const std::vector<const nested_parameters<Real>*>& fits,
                                   std::uint64_t seed, stream_purpose purpose) {
  const nested_data<Real>& data = access::data(model);
  const index_t count = std::ssize(fits);
  const index_t clusters = data.clusters.groups();
  normal_sets<Real> sets{.coefficients = matrix<Real>(data.design.columns(), count),
                         .unit_variance = vector<Real>(count),
                         .largest_effect_variance = vector<Real>(count)};
  if (clusters > 0)
    sets.clusters = {vector<Real>(count), data.cluster_codes, matrix<Real>(clusters, count),
                     matrix<Real>(clusters, count)};
  for (index_t set = 0; set < count; ++set) {
    const nested_parameters<Real>& fitted = *fits[set];
    sets.coefficients.col(set) = data.design.covariates->transform() * fitted.coefficients;
    sets.unit_variance[set] = fitted.unit_variance;
    sets.largest_effect_variance[set] = fitted.area_variance;
    if (fitted.alpha) sets.alpha.push_back(fitted.alpha->curve);
    if (clusters == 0) continue;
    sets.clusters.variance[set] = fitted.cluster_variance;
    sets.clusters.gamma.col(set) = fitted.cluster_gamma;
    sets.clusters.residual.col(set) = fitted.cluster_residuals;
  }
  sets.effects = [&model, fits](const census_cell& cell) {
    const std::optional<index_t> d = model.areas().find(cell.area);
    std::vector<normal_effect<Real>> laws;
    laws.reserve(fits.size());
    for (const nested_parameters<Real>* fitted : fits) {
      laws.push_back(d ? normal_effect<Real>{fitted->effects[*d], fitted->effect_variance[*d]}
                       : normal_effect<Real>{0, fitted->area_variance});
    }
    return laws;
  };
  sets.set_keys(seed, purpose);
  return sets;
}

/// The bootstrap populations, which share their effects with the bootstrap surveys.
template <real_scalar Real>
normal_sets<Real> population_sets(const nested_error_fit<Real>& fitted,
                                  const nested_bootstrap<Real>& bootstrap,
                                  const std::vector<nested_replicate<Real>>& replicates) {
  const index_t count = std::ssize(replicates);
  normal_sets<Real> sets{.coefficients = fitted.coefficients(),
                         .unit_variance = vector<Real>::Constant(count, fitted.unit_variance()),
                         .errors = bootstrap.unit_errors()};
  if (!access::data(fitted.model()).clusters.empty()) {
    sets.clusters = {.variance = vector<Real>::Constant(count, fitted.cluster_variance()),
                     .errors = bootstrap.cluster_errors()};
  }
  if (const std::optional<alpha_fit<Real>>& alpha = access::parameters(fitted).alpha)
    sets.alpha.assign(count, alpha->curve);
  for (const nested_replicate<Real>& replicate : replicates)
    sets.keys.push_back(bootstrap.population_key(replicate.number));
  sets.effects = [&bootstrap, &replicates](const census_cell& cell) {
    std::vector<normal_effect<Real>> laws;
    laws.reserve(replicates.size());
    for (const nested_replicate<Real>& replicate : replicates)
      laws.push_back({bootstrap.true_effect(cell.area, replicate.number), 0});
    return laws;
  };
  return sets;
}

template <real_scalar Real>
Real mean_of_sets(const domain_values<Real>& value, index_t job, index_t sets) {
  wide<Real> sum = 0;
  for (index_t set = 0; set < sets; ++set) sum += value[job][set];
  return static_cast<Real>(sum / wide<Real>(sets));
}

/// The published predictor, whose bootstrap refits the model to each replicate's survey.
template <real_scalar Real>
census_results<bootstrap_estimates<Real>> predict_with_refits(
    const nested_error_fit<Real>& fitted, census_prediction<Real>& prediction,
    const census_scan<Real>& scan, const nested_bootstrap<Real>& bootstrap,
    const normal_errors<Real>& errors) {
  using mode = typename census_job<Real>::mode;
  enum job : index_t { point, refits, truths };
  const nested_error<Real>& model = fitted.model();
  const nested_data<Real>& data = access::data(model);
  const prediction_options<Real>& options = prediction.options();
  const std::uint64_t seed = bootstrap.options().seed;
  const bool keep_surveys = options.census_excludes_sample && prediction.simulates();
  const replicate_results<nested_replicate<Real>> replicates = bootstrap.run(keep_surveys);
  const index_t count = std::ssize(replicates.refits);

  std::vector<const nested_parameters<Real>*> fits;
  for (const nested_replicate<Real>& replicate : replicates.refits)
    fits.push_back(&replicate.refit);
  // The refits are simulated in step with the fit itself, which follows them. Its value from those
  // few rounds, against the estimate from many, shows the noise that they share.
  const bool in_step = prediction.simulates() && count > 0 && options.simulations > rounds_in_step;
  if (in_step) fits.push_back(&access::parameters(fitted));
  normal_sets<Real> refit_sets = conditional_sets(model, fits, seed, predictive_stream);
  refit_sets.lambda.resize(data.fitted_lambda ? std::ssize(fits) : 0);
  for (index_t set = 0; set < refit_sets.lambda.size(); ++set)
    refit_sets.lambda[set] = set < count ? replicates.refits[set].lambda : data.scale.lambda();
  refit_sets.in_step = in_step;
  if (in_step) refit_sets.keys.assign(fits.size(), stream_key(seed, {predictive_stream}));
  const auto copies = [&](index_t number, stream_purpose purpose) {
    return conditional_sets(
        model, std::vector<const nested_parameters<Real>*>(number, &access::parameters(fitted)),
        seed, purpose);
  };

  const auto model_of = [&](normal_sets<Real> sets) -> std::unique_ptr<welfare_model<Real>> {
    if (!options.census_has_clusters) sets.integrate_clusters_out();
    return errors.model(data.scale, std::move(sets));
  };
  const auto point_model =
      model_of(copies(prediction.simulates() ? point_copies : 1, parameter_stream));
  const auto pseudo_model = model_of(copies(options.pseudo_replicates, sample_stream));
  const auto refit_model = model_of(std::move(refit_sets));
  const auto truth_model = model_of(population_sets(fitted, bootstrap, replicates.refits));
  std::vector<census_job<Real>> jobs{{point_model.get(), mode::expect, options.simulations}};
  if (count > 0) {
    const auto survey_of = [&](index_t row, index_t set) -> Real {
      return set < count ? replicates.refits[set].welfare[row] : data.welfare[row];
    };
    jobs.push_back({refit_model.get(), mode::expect, options.simulations, survey_of, in_step});
    jobs.push_back({truth_model.get(), mode::draw, 1, survey_of});
  }

  std::vector<Real> truths_drawn;  // The estimate less each replicate's error, for a calibration.
  // In an additive indicator, welfare that is added from the survey is the same in a replicate's
  // truth and in its estimate, so it cancels from the error.
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& value) {
    const Real own = mean_of_sets<Real>(value, point, which.is_additive() ? 1 : point_copies);
    row.value = prediction.range(which).clamp(own);
    if (count == 0) return;
    const wide<Real> noise =
        in_step && !which.is_additive() ? wide<Real>(value[refits][count] - own) : wide<Real>(0);
    wide<Real> squares = 0;
    for (index_t set = 0; set < count; ++set)
      squares += square<wide<Real>>(value[refits][set] - noise - value[truths][set]);
    for (index_t set = 0; set < count && prediction.calibrates(); ++set)
      truths_drawn.push_back(prediction.range(which).clamp(
          row.value - static_cast<Real>(value[refits][set] - noise - value[truths][set])));
    set_mse(row, static_cast<Real>(squares / wide<Real>(count)), prediction.range(which));
    if (options.interval == eb_interval::conditional && which.kind() == indicator::family::fgt)
      set_conditional_interval(row, which.parameter(),
                               std::span<const wide<Real>>{value[refits]}.first(count),
                               prediction.households());
  };
  census_results<estimates<Real>> found = prediction.run(scan, jobs, *pseudo_model, complete);
  warn_all(found, replicates.findings);
  const index_t rows = prediction.calibrates() ? std::ssize(found.rows) : 0;
  drawn_map<Real> map{std::move(found), Eigen::Map<const matrix<Real>>{truths_drawn.data(),
                                                                       rows > 0 ? count : 0, rows}};
  finish_map(map, prediction, seed, bootstrap.options().executor);
  return as_bootstrap(std::move(map), prediction, replicates.report);
}

template <real_scalar Real>
census_results<bootstrap_estimates<Real>> predict_nested(const nested_error_fit<Real>& fitted,
                                                         const census_scan<Real>& scan,
                                                         const prediction_options<Real>& options,
                                                         const nested_bootstrap<Real>& bootstrap) {
  const nested_error<Real>& model = fitted.model();
  const bootstrap_options& run = bootstrap.options();
  require_at_least("bootstrap", "replicates", run.replicates, 0);
  census_prediction<Real> prediction{
      view_of(
          model, model.areas(), [&] { return describe(fitted); }, options.census_has_clusters),
      options, run.executor, run.progress};
  const normal_errors<Real> errors{
      bootstrap.unit_errors(), bootstrap.cluster_errors(),
      fit_mixture(access::parameters(fitted).clean_residuals.template cast<double>())};
  const bool published = options.textbook || fitted.options().method != nested_error_method::reml;
  if (published && !shares_effects(model.areas(), access::data(model).clusters, options))
    return predict_with_refits(fitted, prediction, scan, bootstrap, errors);
  return as_bootstrap(
      predict_shared_normal<Real>(model, access::parameters(fitted), prediction, scan,
                                  {run.replicates, run.seed, run.executor, errors}),
      prediction, {run.replicates});
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The empirical best predictor (Molina and Rao, 2010) of indicators in each of a census's areas,
/// with its MSE. With no replicates it gives the estimates alone. See prediction_options::textbook
/// for what it adds to the published method.
///
/// Every census household is predicted (Census EB) unless options.census_excludes_sample is set.
/// The census is read once. Means and FGT need no simulation but the bootstrap populations.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const nested_error_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  return detail::predict_nested(fitted, detail::scan_of<Real>(census), options,
                                {fitted, kernel, bootstrap});
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
