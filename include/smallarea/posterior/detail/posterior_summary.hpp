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
    sum +=
        boost::math::gamma_q(static_cast<double>(observations) / 2, static_cast<double>(value) / 2);
  return sum / static_cast<double>(discrepancies.size());
}

template <real_scalar Real>
parameter_summary summarise_variable(const draws<Real>& sample, index_t variable, bool with_plots) {
  const chain_set set = chain_set::of(sample.by_chain(variable));
  parameter_summary result{sample.names[variable], mean_of(set.values),
                           sqrt(variance_of(set.values)), not_a_number<double>(),
                           not_a_number<double>()};
  if (!set.usable()) return result;
  const chain_set normalised = set.split().rank_normalised();
  result.rhat = rank_rhat(set, normalised);
  result.ess = effective_size(normalised);
  if (!with_plots) return result;
  result.autocorrelation = autocorrelation(sample.by_chain(variable), 30);
  for (index_t c = 0; c < std::min<index_t>(set.count(), 8); ++c) {
    std::vector<double>& trace = result.trace.emplace_back();
    for (index_t i = 0; i < set.length; i += (set.length + 199) / 200)
      trace.push_back(set.chain(c)[i]);
  }
  return result;
}

/// Summarises chains whose variables are some parameters, then the coefficients, then effects.
template <real_scalar Real>
void summarise_chains(fit_summary& summary, const chain_results<Real>& chains, index_t parameters,
                      index_t coefficients, const executor& workers) {
  const draws<Real>& sample = chains.draws;
  const index_t shown = parameters + coefficients;
  std::vector<parameter_summary> all(sample.names.size());
  workers.for_each(std::ssize(all), [&](index_t j) {
    all[j] = summarise_variable(sample, j, j < std::min<index_t>(shown, 12));
  });
  summary.parameters.assign(all.begin(), all.begin() + parameters);
  summary.coefficients.assign(all.begin() + parameters, all.begin() + shown);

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
    tail = std::min(tail, ess_tail(sample.by_chain(j)));
    reduction = std::max(reduction, psrf(sample.by_chain(j)).estimate);
    relative_error = std::max(relative_error, mcse_mean(sample.by_chain(j)) / *all[j].se);
    std::optional<double>& own =
        (j < parameters ? summary.parameters[j] : summary.coefficients[j - parameters]).geweke_z;
    for (const double z : geweke(sample.by_chain(j))) {
      if (abs(z) > abs(own.value_or(0))) own = z;
    }
    drift = std::max(drift, abs(own.value_or(0)));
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
  vector<double> discrepancy = vector<double>::Zero(variance.size());
  double divergence = 0;
  for (index_t i = 0; i < rows; ++i) {
    const vector<double> squares = residuals(i).cwiseAbs2();
    const auto factor = static_cast<double>(square(scale[i]));
    discrepancy += squares / factor;
    divergence += (squares.mean() + factor * variance.mean()) / static_cast<double>(rows);
  }
  const vector<double> constant = -(variance.array().log() + log_two_pi<double>()) / 2;
  const auto log_densities = [&](index_t i) -> vector<double> {
    return constant.array() + static_cast<double>(log_slope[i] - log(scale[i])) -
           residuals(i).array().square() /
               (variance.array() * static_cast<double>(2 * square(scale[i])));
  };
  return {chi_squared_p_value<double>(discrepancy.cwiseQuotient(variance), rows), divergence,
          assess_points(rows, log_densities, workers)};
}

}  // namespace smallarea::detail
