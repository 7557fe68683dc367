#pragma once

#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <smallarea/area_level/detail/sparse_draws.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/area_level/sparse_fay_herriot_target.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/workflow/detail/area_misfit.hpp>

// The MSE of Fay-Herriot estimates when the sampling variances are themselves estimates. It is the
// mean squared distance from each estimate to the true value, over a posterior in which neither
// those variances nor the model's own are known.
namespace smallarea::detail::steps {

/// The level of smoothed variances has the error of a mean. Smoothing also leaves out the variances
/// that are 0 by chance, which may raise it by as much as their share.
inline variance_doubt<double> doubt_of_smoothed(const area_data<double>& data,
                                                const vector<double>& sizes) {
  const vector<double> ratios = data.raw_variance.cwiseQuotient(data.variance);
  const auto used = static_cast<double>((ratios.array() > 0).count());
  const auto possible = static_cast<double>((ratios.array() > 0 || sizes.array() > 1).count());
  const double scatter = (ratios.squaredNorm() - used) / (used - 1);
  return {{}, std::sqrt(std::max(scatter, 0.0) / used + square(std::log(used / possible)))};
}

/// Each variance is a chi-squared estimate of a true one, and those are inverse gamma about a power
/// of the sample size. Their spread is the scatter of the logs that the estimation does not
/// explain.
inline variance_doubt<double> doubt_of_raw(const area_data<double>& data,
                                           const vector<double>& sizes, vector<double> freedom) {
  const vector<double> smooth = smooth_variances(data.raw_variance, sizes);
  std::vector<double> logs;
  double explained = 0;
  for (index_t i = 0; i < freedom.size(); ++i) {
    if (!(data.raw_variance[i] > 0)) freedom[i] = 0;
    if (freedom[i] == 0) continue;
    logs.push_back(std::log(data.raw_variance[i] / smooth[i] * freedom[i] / 2) -
                   boost::math::digamma(freedom[i] / 2));
    explained += boost::math::trigamma(freedom[i] / 2);
  }
  if (logs.size() < 3)
    reject(
        "{calibrate} needs 3 areas whose variances have degrees of freedom; check {variance_df} "
        "and {sample_size}");
  const double spread = variance_of(logs) - explained / static_cast<double>(logs.size());
  const double strength = 2 / std::max(spread, 0.01);
  return {(freedom.cwiseProduct(data.raw_variance) + strength * smooth).array() /
              (freedom.array() + strength),
          std::sqrt(2 / freedom.sum())};
}

inline variance_doubt<double> chosen_doubt(session& run, const area_input& input,
                                           const area_data<double>& data) {
  const per_row<double>& given = input.options.sample_size;
  if (input.options.effective_size.given()) return {};
  const bool with_df = input.variance_df.size() > 0;
  if (!given.given() && !with_df) {
    run.tell({"variances-taken-as-known",
              "without {sample_size} or {variance_df} the sampling variances are taken as known, "
              "and the calibration allows only for the uncertainty of the model's own variances"});
    return {};
  }
  vector<double> sizes(data.sampled());
  for (index_t i = 0; i < sizes.size(); ++i) {
    sizes[i] = given.given() ? given[data.rows[i]] : input.variance_df[data.rows[i]] + 1;
    if (!(sizes[i] > 0))
      reject("{calibrate} needs a sample size above zero for the area ",
             in_quotes(data.name(data.rows[i])), "; see {sample_size}");
  }
  if (input.options.smooth) return doubt_of_smoothed(data, sizes);
  if (with_df) return doubt_of_raw(data, sizes, input.variance_df(data.rows));
  run.note("variance-df-assumed",
           "Each sampling variance is taken to have n - 1 degrees of freedom. A clustered sample "
           "has far fewer: give them as {variance_df}, or use {smooth}");
  return doubt_of_raw(data, sizes, (sizes.array() - 1).max(0.0));
}

/// The fit's own estimates, with that MSE wherever it is larger than the fit's, and with the small
/// areas' misfit added.
inline smallarea::estimates<double> calibrated_areas(session& run, const area_input& input,
                                                     const fay_herriot_fit<double>& fitted,
                                                     const area_effects<double>& effects,
                                                     std::uint64_t seed) {
  constexpr int count = 4000;
  const area_data<double>& data = access::data(fitted.model());
  const auto model = std::make_shared<const sparse_posterior<double>>(
      fitted.model(), effects, fay_herriot_prior{.scale = 9 * direct_spread(data)},
      chosen_doubt(run, input, data));
  const auto target = access::make<sparse_fay_herriot_target<double>>(model);
  const mcmc_options chains{.chains = 2,
                            .iterations = count / 2,
                            .seed = seed,
                            .executor = run.workers(),
                            .progress = run.progress()};
  const posterior<sparse_fay_herriot_target<double>> sampled =
      model->suits_lattice() ? sample(target, chains, target.default_kernel(run.workers()))
                             : sample(target, chains, independence_kernel{});
  area_predictions<double> found = access::parameters(fitted).predictions;
  const vector<double> values = returned_values(data, found, fitted.options());
  matrix<double> squares = matrix<double>::Zero(data.size(), draw_parts);
  matrix<double> of_sums = matrix<double>::Zero(std::ssize(data.sums), draw_parts);
  const auto add = [&](index_t part, const draw_strip<double>& strip) {
    vector<double> errors(data.size());
    for (index_t k = 0; k < std::ssize(strip.numbers); ++k) {
      squares.col(part) += (strip.values.col(k) - found.value).cwiseAbs2();
      if (data.sums.empty()) continue;
      for (index_t row = 0; row < errors.size(); ++row)
        errors[row] = from_scale(data.scale, strip.values(row, k)) - values[row];
      of_sums.col(part) += summed(data.sums, errors).cwiseAbs2();
    }
  };
  std::vector<index_t> all(count);
  std::iota(all.begin(), all.end(), 0);
  draw_true_values<double>(*model, sampled.draws, all, seed, run.workers(), add);
  found.mse = found.mse.cwiseMax(vector<double>(squares.rowwise().sum() / count));
  found.sums_mse = found.sums_mse.cwiseMax(vector<double>(of_sums.rowwise().sum() / count));
  const vector<double> misfit = misfit_by_size(input, fitted).added;
  found.mse += misfit;
  for (std::size_t k = 0; k < data.sums.size(); ++k) {
    for (const auto& [row, weight] : data.sums[k])
      found.sums_mse[k] += square(weight) * misfit[row] / found.mse[row] *
                           returned_mse(data.scale, values[row], found.value[row], found.mse[row]);
  }
  return tabulate_areas(data, found, values);
}

}  // namespace smallarea::detail::steps
