#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/mcmc/classic_diagnostics.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/predictive.hpp>

namespace smallarea::detail {

/// `count` of `sets` positions, evenly spaced; they repeat if there are too few.
inline std::vector<index_t> spaced_sets(index_t sets, index_t count) {
  std::vector<index_t> chosen(count);
  for (index_t i = 0; i < count; ++i) chosen[i] = i * sets / count;
  return chosen;
}

/// No more draws than the model checks need.
inline std::vector<index_t> checking_draws(index_t count) {
  require_at_least("the model checks", "number of draws", count, 2);
  return spaced_sets(count, std::min<index_t>(count, 1000));
}

/// The share of draws in which new normal data would be further from the model than the observed.
template <real_scalar Real>
double chi_squared_p_value(const vector<Real>& discrepancies, index_t observations) {
  double sum = 0;
  for (const Real& value : discrepancies)
    sum += gamma_survival<double>(static_cast<double>(observations) / 2,
                                  static_cast<double>(value) / 2);
  return sum / static_cast<double>(discrepancies.size());
}

template <real_scalar Real>
parameter_summary summarise_variable(const draws<Real>& sample, index_t variable,
                                     const rank_scores& scores, bool with_plots) {
  const chain_set set = chain_set::of(sample.by_chain(variable));
  parameter_summary result{sample.names[variable], mean_of(set.values),
                           sqrt(variance_of(set.values)), not_a_number<double>(),
                           not_a_number<double>()};
  if (!set.usable()) return result;
  const ranked_halves ranked{set, scores};
  result.rhat = rank_rhat(ranked);
  result.ess = effective_size(ranked.bulk);
  if (!with_plots) return result;
  result.autocorrelation = autocorrelation(sample.by_chain(variable), 30);
  for (index_t c = 0; c < std::min<index_t>(set.count(), 8); ++c) {
    std::vector<double>& trace = result.trace.emplace_back();
    for (index_t i = 0; i < set.length; i += (set.length + 199) / 200)
      trace.push_back(set.chain(c)[i]);
  }
  return result;
}

template <real_scalar Real>
parameter_summary summarise_variable(const draws<Real>& sample, index_t variable, bool with_plots) {
  return summarise_variable(
      sample, variable, ranked_halves::scores_for(sample.chains, sample.iterations()), with_plots);
}

/// Summarises chains whose variables are some parameters, then the coefficients, then effects.
template <real_scalar Real>
void summarise_chains(fit_summary& summary, const chain_results<Real>& chains, index_t parameters,
                      index_t coefficients, const executor& workers) {
  const draws<Real>& sample = chains.draws;
  const index_t shown = parameters + coefficients;
  // Exact draws have nothing to converge to, so their many effects are not ranked.
  std::vector<parameter_summary> all(chains.independent ? shown : std::ssize(sample.names));
  const rank_scores scores = ranked_halves::scores_for(sample.chains, sample.iterations());
  std::vector<std::array<double, 3>> further(shown);
  workers.for_each(std::ssize(all), [&](index_t j) {
    all[j] = summarise_variable(sample, j, scores, j < std::min<index_t>(shown, 12));
    if (j >= shown) return;
    further[j] = {ess_tail(sample.by_chain(j)), psrf(sample.by_chain(j)).estimate,
                  mcse_mean(sample.by_chain(j))};
    for (const double z : geweke(sample.by_chain(j))) {
      if (abs(z) > abs(all[j].geweke_z.value_or(0))) all[j].geweke_z = z;
    }
  });
  summary.parameters.assign(all.begin(), all.begin() + parameters);
  summary.coefficients.assign(all.begin() + parameters, all.begin() + shown);
  matrix<double> centred =
      sample.values.middleCols(parameters, coefficients).template cast<double>();
  centred.rowwise() -= centred.colwise().mean().eval();
  summary.covariance = cross_product(centred) / static_cast<double>(centred.rows() - 1);

  const auto badness = [](double value) { return std::isnan(value) ? infinity<double>() : value; };
  const parameter_summary& worst = *std::ranges::max_element(
      all, {}, [&](const parameter_summary& p) { return badness(*p.rhat); });
  const parameter_summary& fewest = *std::ranges::max_element(
      all, {}, [&](const parameter_summary& p) { return badness(-*p.ess); });
  double tail = infinity<double>();
  double reduction = 0;
  double drift = 0;
  double relative_error = 0;
  for (index_t j = 0; j < shown; ++j) {
    tail = std::min(tail, further[j][0]);
    reduction = std::max(reduction, further[j][1]);
    relative_error = std::max(relative_error, further[j][2] / *all[j].se);
    drift = std::max(drift, abs(all[j].geweke_z.value_or(0)));
  }
  summary.diagnostics.insert(summary.diagnostics.end(),
                             {{"chains", static_cast<double>(sample.chains)},
                              {"iterations", static_cast<double>(sample.iterations())},
                              {"max_rhat", *worst.rhat},
                              {"min_ess_bulk", std::round(*fewest.ess)},
                              {"min_ess_tail", std::round(tail)},
                              {"max_mcse_over_sd", relative_error},
                              {"max_geweke_z", drift}});
  if (sample.chains > 1)
    summary.diagnostics.insert(summary.diagnostics.end(),
                               {{"max_psrf", reduction}, {"mpsrf", mpsrf(sample, shown)}});
  if (!chains.acceptance.empty())
    summary.diagnostics.emplace_back("acceptance_rate", mean_of(chains.acceptance));
  if (chains.divergences > 0) summary.diagnostics.emplace_back("divergences", chains.divergences);
  if (200 * chains.divergences > sample.count()) {
    warn(summary, {"divergent-paths",
                   message(chains.divergences,
                           " of the sampler's paths diverged, so the draws may miss part of the "
                           "posterior. Try another {kernel}"),
                   {{"count", chains.divergences}}});
  }

  constexpr double enough = 400;
  if (chains.independent) {
    if (static_cast<double>(sample.count()) < enough) {
      warn(summary, {"few-draws", message("only ", sample.count(),
                                          " draws, so the results are noisy; use at least 400")});
    }
  } else if (!(*worst.rhat < 1.01 && *fewest.ess >= enough)) {
    summary.converged = false;
    warn(summary,
         {"chains-not-converged",
          message("THE CHAINS HAVE NOT CONVERGED: R-hat is ", format_number(*worst.rhat, 4),
                  " for ", worst.name, " (it should be below 1.01), and the effective sample size ",
                  std::round(*fewest.ess), " for ", fewest.name,
                  " (at least 400). Do not publish these results; run more "
                  "iterations, or thin them")});
  }
}

inline void append_accuracy(fit_summary& summary, const predictive_accuracy& accuracy) {
  summary.diagnostics.insert(summary.diagnostics.end(),
                             {{"lpml", accuracy.lpml.value},
                              {"waic", -2 * accuracy.elpd_waic.value},
                              {"p_waic", accuracy.p_waic.value},
                              {"elpd_loo", accuracy.elpd_loo.value},
                              {"elpd_loo_se", accuracy.elpd_loo.se},
                              {"p_loo", accuracy.p_loo.value},
                              {"pareto_k_above_0.7", static_cast<double>(accuracy.unreliable())}});
}

inline void append_checks(fit_summary& summary, const posterior_checks& checks) {
  summary.diagnostics.insert(
      summary.diagnostics.end(),
      {{"posterior_predictive_p", checks.p_value}, {"laud_ibrahim_divergence", checks.divergence}});
  append_accuracy(summary, checks.accuracy);
}

/// Checks a model in which each observation is normal. `residuals(i)` gives observation i less its
/// mean in each draw; its variance is variance[draw] * scale[i]^2; and `log_slope` carries the
/// density back to the scale of welfare.
template <real_scalar Real, std::invocable<index_t> Residuals>
posterior_checks check_normal_rows(const Residuals& residuals, const vector<double>& variance,
                                   const vector<Real>& scale, const vector<Real>& log_slope,
                                   const executor& workers) {
  const index_t rows = scale.size();
  // Each batch of rows has its own sum of standardised squares.
  const index_t batch = points_in_batch(rows);
  matrix<double> discrepancy = matrix<double>::Zero(variance.size(), rows / batch + 1);
  vector<double> divergence(rows);
  const vector<double> constant = -(variance.array().log() + log_two_pi<double>()) / 2;
  const vector<double> precision = variance.cwiseInverse();
  const double mean_variance = variance.mean();
  const auto log_densities = [&](index_t i) -> vector<double> {
    vector<double> squares = residuals(i).cwiseAbs2();
    const auto factor = static_cast<double>(square(scale[i]));
    divergence[i] = squares.mean() + factor * mean_variance;
    squares.array() *= precision.array() * (1 / factor);
    discrepancy.col(i / batch) += squares;
    return constant.array() + static_cast<double>(log_slope[i] - log(scale[i])) -
           squares.array() / 2;
  };
  predictive_accuracy accuracy = assess_points(rows, log_densities, workers);
  return {chi_squared_p_value<double>(discrepancy.rowwise().sum(), rows), divergence.mean(),
          std::move(accuracy)};
}

}  // namespace smallarea::detail
