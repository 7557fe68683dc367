#pragma once

#include <smallarea/census/detail/fitted_sets.hpp>
#include <smallarea/census/detail/shared_logistic.hpp>
#include <smallarea/unit_level/describe.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The survey that some models share, once it is clear that they are all of its outcomes in order.
template <real_scalar Real>
const binary_survey<Real>& survey_of(const std::vector<logistic_mixed<Real>>& models) {
  require_at_least("prediction", "number of fits", std::ssize(models), 1);
  const binary_survey<Real>& survey = *access::data(models[0]).survey;
  for (index_t k = 0; k < std::ssize(models); ++k) {
    const logistic_data<Real>& own = access::data(models[k]);
    if (own.survey.get() != &survey || own.outcome != k ||
        std::ssize(models) != survey.counting.size())
      reject(
          "give the results of all the models of one call of deprivation_models() or "
          "category_models(), in order");
  }
  return survey;
}

/// A census prediction whose indicators are those of a survey's outcomes.
template <real_scalar Real>
struct binary_prediction {
  binary_prediction(const binary_survey<Real>& own, prediction_options<Real> asked,
                    const std::function<described_fit()>& described, const executor& workers,
                    const progress_callback& progress)
      : survey{own},
        options{with_indicators(std::move(asked))},
        shares{survey.shares()},
        first{shares.col(0)},
        census{{.areas = survey.areas,
                .welfare = first,
                .covariates = survey.covariates,
                .weights = survey.weights.cwiseProduct(survey.trials),
                .names = survey.names,
                .lowest_welfare = 0,
                .has_clusters = !survey.clusters.empty() && options.census_has_clusters,
                .highest_welfare = 1,
                .trials = survey.trials,
                .terms = options.census_excludes_sample ? survey.counting.terms_of(shares)
                                                        : row_matrix<Real>{},
                .described = described,
                .facts = survey.counting.facts},
               options,
               workers,
               progress} {}

  [[nodiscard]] binary_model<Real> model(binary_sets<Real> sets) const {
    return {survey, std::move(sets), options.census_has_clusters};
  }

  /// Makes each unit's shares add up to 1 exactly, and turns the quotients' rows into them.
  [[nodiscard]] derived_rows<Real> division() const {
    const outcome_counting& counting = survey.counting;
    if (counting.names.empty()) return {};
    return [&counting](drawn_map<Real>& map) {
      const index_t width = std::ssize(counting.indicators);
      // Completes a unit's estimates, or one draw of them. The second argument stands in for 0 / 0.
      const auto complete = [&](row_vector<Real> own, const row_vector<Real>& otherwise) {
        if (counting.has_categories()) own /= own.head(counting.size() + 1).sum();
        for (const indicator_quotient& which : counting.quotients)
          own[which.position] = counting.divided(
              which, [&](index_t j) { return own[j]; }, otherwise[which.position]);
        return own;
      };
      row_vector<Real> values(width);
      for (index_t row = 0; row < std::ssize(map.table.rows); row += width) {
        for (index_t j = 0; j < width; ++j) values[j] = map.table.rows[row + j].value;
        values = complete(values, row_vector<Real>::Constant(width, counting.least_quotient()));
        for (index_t j = 0; j < width; ++j) map.table.rows[row + j].value = values[j];
        for (index_t set = 0; set < map.values.rows(); ++set)
          map.values.row(set).segment(row, width) =
              complete(map.values.row(set).segment(row, width), values);
      }
    };
  }

  [[nodiscard]] bool has_shared_effects() const {
    return shares_effects(survey.areas, survey.clusters, options);
  }

  [[nodiscard]] drawn_map<Real> with_shared_effects(const std::vector<outcome_start<Real>>& starts,
                                                    const census_scan<Real>& scan, index_t count,
                                                    std::uint64_t seed, const executor& workers) {
    const shared_plan plan = plan_of(survey.areas, survey.clusters, options, scan, workers);
    const shared_outcomes<Real> outcomes{starts, plan};
    binary_model<Real> drawn = model(outcomes.drawn(count, seed, census_error_stream));
    binary_model<Real> mean = model(outcomes.mean());
    binary_model<Real> pseudo =
        model(outcomes.drawn(options.pseudo_replicates, seed, sample_stream));
    drawn_map<Real> map = predict_shared<Real>(
        census, scan, plan, {drawn, mean, pseudo, outcomes.factor.weights, false, division()},
        seed);
    for (std::size_t k = 0; k < starts.size(); ++k)
      map.table.shared_fits.push_back(outcomes.fits[k].summary(starts[k].model.names()));
    return map;
  }

  const binary_survey<Real>& survey;
  const prediction_options<Real> options;
  const matrix<Real> shares;
  const vector<Real> first;
  census_prediction<Real> census;

 private:
  [[nodiscard]] prediction_options<Real> with_indicators(prediction_options<Real> asked) const {
    if (!asked.indicators.empty())
      reject("a logistic model gives ", join(survey.counting.indicators),
             " and nothing else; leave the indicators empty");
    if (survey.counting.has_categories() && asked.pseudo_replicates > 0)
      reject(
          "a pseudo-census counts the poor, so it cannot be drawn for categories; leave "
          "{pseudo_census} out");
    for (const std::string& name : survey.counting.indicators)
      asked.indicators.push_back(mean_called(name));
    return asked;
  }
};

/// The published predictor, whose bootstrap refits the models to each replicate's survey.
template <real_scalar Real>
census_results<bootstrap_estimates<Real>> predict_with_refits(
    const logistic_bootstrap<Real>& bootstrap, binary_prediction<Real>& prediction,
    const census_scan<Real>& scan) {
  using mode = typename census_job<Real>::mode;
  enum job : index_t { point, refits, truths, conditional };
  const prediction_options<Real>& options = prediction.options;
  const replicate_results<logistic_replicate<wide<Real>>> replicates = bootstrap.run();
  typename fitted_sets<Real>::Fits refitted;
  typename fitted_sets<Real>::Fits given_survey;
  std::vector<index_t> numbers;
  for (const logistic_replicate<wide<Real>>& replicate : replicates.refits) {
    refitted.push_back(&replicate.refits);
    if (options.interval == eb_interval::conditional)
      given_survey.push_back(&replicate.given_survey);
    numbers.push_back(replicate.number);
  }
  const fitted_sets<Real> sets{bootstrap};
  std::array<binary_model<Real>, 4> laws{
      prediction.model(sets.exact()), prediction.model(sets.expected(refitted)),
      prediction.model(sets.populations(numbers)),
      prediction.model(sets.drawn(given_survey, predictive_stream))};
  binary_model<Real> pseudo =
      prediction.model(sets.drawn(sets.copies(options.pseudo_replicates), sample_stream));
  std::vector<census_job<Real>> jobs;
  for (index_t j = 0; j < std::ssize(laws) && laws[j].sets() > 0; ++j)
    jobs.push_back({&laws[j], j < truths ? mode::expect : mode::draw});
  jobs[point].exact = true;

  const outcome_counting& counting = prediction.survey.counting;
  std::vector<domain_values<Real>> unit(
      counting.indicators.size());  // A quotient needs the earlier ones.
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& found) {
    const index_t position =
        std::ranges::find(counting.indicators, which.name()) - counting.indicators.begin();
    domain_values<Real>& sums = unit[position] = found;
    wide<Real> mean = 0;
    for (index_t q = 0; q < sets.factor.size(); ++q)
      mean += sets.factor.weights[q] * sums[point][q];
    sums[point][0] = mean;
    const auto value = [&](job own, index_t set, const Real& otherwise) -> Real {
      const auto sum = [&](index_t j) { return static_cast<Real>(unit[j][own][set]); };
      const indicator_quotient* const quotient = counting.quotient(position);
      return quotient != nullptr ? counting.divided(*quotient, sum, otherwise) : sum(position);
    };
    row.value = std::clamp<Real>(value(point, 0, counting.least_quotient()), 0, 1);
    vector<Real> errors(std::ssize(numbers));
    std::vector<Real> draws;
    for (index_t set = 0; set < errors.size(); ++set) {
      const Real predicted = value(refits, set, row.value);
      errors[set] = predicted - value(truths, set, predicted);
      if (!given_survey.empty()) draws.push_back(value(conditional, set, row.value));
    }
    // The refits do not integrate over the common factor, and so have a bias that the estimate
    // lacks.
    if ((position >= counting.size() || counting.has_categories()) && errors.size() > 1)
      errors.array() -= errors.mean();
    if (errors.size() > 0) set_mse<Real>(row, errors.cwiseAbs2().mean(), {0, 1});
    for (Real& draw : draws) draw = std::clamp<Real>(draw, 0, 1);
    set_percentile_interval(row, std::move(draws));
  };
  census_results<estimates<Real>> found = prediction.census.run(scan, jobs, pseudo, complete);
  warn_all(found, replicates.findings);
  return {{std::move(static_cast<estimates<Real>&>(found)), replicates.report},
          std::move(static_cast<census_findings&>(found))};
}

template <real_scalar Real>
census_results<bootstrap_estimates<Real>> predict_binary(const logistic_bootstrap<Real>& bootstrap,
                                                         const census_scan<Real>& scan,
                                                         const prediction_options<Real>& options) {
  // A rare category may be all but separated, which a very weak prior keeps finite.
  constexpr double slope_precision = 0.01;
  const bootstrap_options& run = bootstrap.options;
  require_at_least("bootstrap", "replicates", run.replicates, 0);
  std::vector<logistic_mixed<Real>> models;
  std::vector<outcome_parameters> found;
  std::vector<outcome_start<Real>> starts;
  for (const logistic_fit<Real>& fitted : bootstrap.fits) {
    const logistic_cells<wide<Real>>& cells = access::data(fitted.model()).cells;
    const logistic_estimate<wide<Real>>& own = access::parameters(fitted);
    starts.push_back({fitted.model(), own.values.head(cells.columns()), own.penalty,
                      static_cast<double>(bootstrap.linked.loadings[std::ssize(models)]),
                      bootstrap.cluster_errors[models.size()]});
    starts.back().prior.precision +=
        cells.slope_precision(vector<wide<Real>>::Constant(cells.columns(), slope_precision));
    models.push_back(fitted.model());
    found.push_back(parameters_of(fitted));
  }
  binary_prediction<Real> prediction{survey_of(models), options,
                                     [&] { return describe_outcomes(models[0], found); },
                                     run.executor, run.progress};
  if (options.textbook && !prediction.has_shared_effects())
    return predict_with_refits(bootstrap, prediction, scan);
  return as_bootstrap(
      prediction.with_shared_effects(starts, scan, run.replicates, run.seed, run.executor),
      prediction.census, {run.replicates});
}

template <std::floating_point Real>
census_results<drawn_estimates<Real>> run_hierarchical_bayes(
    std::span<const posterior<logistic_target<Real>>> sampled, const census_scan<Real>& scan,
    const prediction_options<Real>& what, const posterior_options& options) {
  std::vector<logistic_mixed<Real>> models;
  std::vector<outcome_parameters> found;
  for (const posterior<logistic_target<Real>>& own : sampled) {
    found.push_back(parameters_of(own.target.model(), own.draws));
    require_length("hierarchical_bayes", "each posterior's draws", own.draws.count(),
                   sampled[0].draws.count());
    models.push_back(own.target.model());
  }
  binary_prediction<Real> prediction{survey_of(models), what,
                                     [&] { return describe_outcomes(models[0], found); },
                                     options.executor, options.progress};
  const sampled_sets<Real> sets{sampled};
  if (prediction.has_shared_effects()) {
    const vector<wide<Real>> loadings = sets.linked().loadings;
    std::vector<outcome_start<Real>> starts;
    for (index_t k = 0; k < loadings.size(); ++k)
      starts.push_back({models[k],
                        access::data(models[k]).cells.design.coefficients_in_basis(
                            found[k].coefficients.template cast<wide<Real>>()),
                        sampled[k].target.prior(), static_cast<double>(loadings[k])});
    return as_posterior(prediction.with_shared_effects(starts, scan, sampled[0].draws.count(),
                                                       options.seed, options.executor),
                        sampled[0].draws.chains, options);
  }
  binary_model<Real> all =
      prediction.model(sets.some(sampled[0].draws.count(), options.seed, census_error_stream));
  binary_model<Real> pseudo =
      prediction.model(sets.some(what.pseudo_replicates, options.seed, sample_stream));
  return predict_draws<Real>(prediction.census, scan, {{&all, census_job<Real>::mode::draw}},
                             pseudo, sampled[0].draws.chains, options, prediction.division());
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

// Yes-or-no outcomes in a census's areas. The model names the indicators, so the options' own stay
// empty, and the census needs no poverty line.
namespace smallarea::inline SMALLAREA_TARGET {

/// The empirical best predictor (Jiang and Lahiri, 2001) from the fits of deprivation_models() or
/// category_models(), with its bootstrap MSE. The kernel draws the effects; households' outcomes
/// are drawn from their chances.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const std::vector<logistic_fit<Real>>& fits, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  detail::require_at_least("empirical_best", "number of fits", std::ssize(fits), 1);
  return detail::predict_binary<Real>({fits, kernel, bootstrap}, detail::scan_of<Real>(census),
                                      options);
}

/// The same for one outcome's rate.
template <real_scalar Real, census_for<Real> Source,
          bootstrap_kernel<Real> Kernel = parametric_kernel>
census_results<bootstrap_estimates<Real>> empirical_best(
    const logistic_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& options = {},
    const bootstrap_options& bootstrap = {}, const Kernel& kernel = {}) {
  return empirical_best(std::vector{fitted}, census, options, bootstrap, kernel);
}

/// The posterior of one outcome's rate. Each posterior draw draws the whole census once.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<logistic_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  return detail::run_hierarchical_bayes<Real>({&sampled, 1}, detail::scan_of<Real>(census), what,
                                              options);
}

/// The same for the posteriors of deprivation_models() or category_models(). Sample each with a
/// seed of its own.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const std::vector<posterior<logistic_target<Real>>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  return detail::run_hierarchical_bayes<Real>(sampled, detail::scan_of<Real>(census), what,
                                              options);
}

}  // namespace smallarea::inline SMALLAREA_TARGET
