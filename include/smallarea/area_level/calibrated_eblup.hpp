#pragma once

#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/area_level/detail/size_misfit.hpp>
#include <smallarea/area_level/hb_sparse_fay_herriot.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>

// The MSE of Fay-Herriot estimates when the sampling variances are themselves estimates. It is the
// mean squared distance from each estimate to the true value, over a posterior in which neither
// those variances nor the model's own are known.
namespace smallarea {

struct area_calibration_options {
  /// For each of the model's rows, the degrees of freedom of its sampling variance, such as its
  /// PSUs less 1. By default they are the sample size less 1. Smoothed variances need none.
  per_row<double> variance_df{};
  bool constrained = false;  ///< Give the constrained estimates.
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
};

namespace detail {

/// The level of smoothed variances has the error of a mean. Smoothing also leaves out the variances
/// that are 0 by chance, which may raise it by as much as their share. On the arcsine scale it does
/// not, since a variance there does not follow its estimate.
template <double_precision Real>
variance_uncertainty<Real> uncertainty_of_smoothed(const area_data<Real>& data,
                                                   const vector<double>& sizes) {
  const vector<double> ratios = data.raw_variance.cwiseQuotient(data.variance);
  const auto used = static_cast<double>((ratios.array() > 0).count());
  const auto possible = static_cast<double>((ratios.array() > 0 || sizes.array() > 1).count());
  const double scatter = (ratios.squaredNorm() - used) / (used - 1);
  const double raised = data.scale == area_transformation::arcsin ? 0 : std::log(used / possible);
  return {{}, std::sqrt(std::max(scatter, 0.0) / used + square(raised))};
}

/// Each variance is a chi-squared estimate of a true one, and those are inverse gamma about a power
/// of the sample size. Their spread is the scatter of the logs that the estimation does not
/// explain.
template <double_precision Real>
variance_uncertainty<Real> uncertainty_of_raw(const area_data<Real>& data,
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
        "to allow for the error in the sampling variances, 3 areas need degrees of freedom above "
        "zero; check {variance_df} and {sample_size}");
  const double spread = variance_of(logs) - explained / static_cast<double>(logs.size());
  constexpr double least_spread = 0.01;
  const double prior_df = 2 / std::max(spread, least_spread);
  return {(freedom.cwiseProduct(data.raw_variance) + prior_df * smooth).array() /
              (freedom.array() + prior_df),
          std::sqrt(2 / freedom.sum())};
}

/// Adds to the `findings` whatever it has to assume.
template <double_precision Real>
variance_uncertainty<Real> uncertainty_of(const area_data<Real>& data,
                                          const per_row<Real>& variance_df,
                                          std::vector<finding>& findings) {
  if (data.known_variances) return {};
  if (data.sample_size.size() == 0 && !variance_df.given()) {
    findings.push_back(
        {.code = "variances-taken-as-known",
         .message =
             "without {sample_size} or {variance_df} the sampling variances are taken as known, "
             "and the calibration allows only for the uncertainty of the model's own variances",
         .level = data.textbook ? severity::warning : severity::note});
    return {};
  }
  check_length(variance_df, "calibrated", "variance_df", data.size());
  vector<Real> freedom(data.sampled());
  vector<Real> sizes(data.sampled());
  for (index_t i = 0; i < sizes.size(); ++i) {
    require("calibrated", "variance_df", data.rows[i], freedom[i] = variance_df[data.rows[i]],
            number_rule::non_negative);
    sizes[i] = data.sample_size.size() > 0 ? data.sample_size[i] : freedom[i] + 1;
    if (!(sizes[i] > 0))
      reject("the area ", in_quotes(data.name(data.rows[i])),
             " has a direct estimate, so its sample size must be above zero; see {sample_size}");
  }
  if (data.smoothed) return uncertainty_of_smoothed(data, sizes);
  if (variance_df.given()) return uncertainty_of_raw(data, sizes, freedom);
  findings.push_back(
      {.code = "variance-df-assumed",
       .message =
           "Each sampling variance is taken to have n - 1 degrees of freedom. A clustered sample "
           "has far fewer: give them as {variance_df}, or use {smooth}",
       .level = severity::note});
  return uncertainty_of_raw(data, sizes, (sizes.array() - 1).max(0.0));
}

/// The posterior of a fit's parameters, under priors that hardly matter.
template <double_precision Real>
posterior<sparse_fay_herriot_target<Real>> sample_parameters(
    const fay_herriot_fit<Real>& fitted, variance_uncertainty<Real> uncertainty,
    const area_calibration_options& options) {
  constexpr double prior_width = 9;  // In the direct estimates' spreads.
  const auto model = std::make_shared<const sparse_posterior<Real>>(
      fitted.model(), access::parameters(fitted).structure,
      fay_herriot_prior{.scale = prior_width * direct_spread(access::data(fitted.model()))},
      std::move(uncertainty));
  const auto target = access::make<sparse_fay_herriot_target<Real>>(model);
  const mcmc_options chains{.chains = 2,
                            .iterations = 2000,
                            .seed = options.seed,
                            .executor = options.executor,
                            .progress = options.progress};
  return model->suits_lattice() ? sample(target, chains, target.default_kernel(options.executor))
                                : sample(target, chains, independence_kernel{});
}

template <double_precision Real>
estimates<Real> calibrate_areas(const fay_herriot_fit<Real>& fitted,
                                const area_calibration_options& options) {
  const area_data<Real>& data = access::data(fitted.model());
  std::vector<finding> assumptions;
  const posterior<sparse_fay_herriot_target<Real>> sampled =
      sample_parameters(fitted, uncertainty_of(data, options.variance_df, assumptions), options);
  const index_t count = sampled.draws.count();
  area_predictions<Real> found = access::parameters(fitted).predictions;
  const vector<double> values = returned_values(data, found, fitted.options());
  matrix<double> squares = matrix<double>::Zero(data.size(), draw_parts);
  matrix<double> of_sums = matrix<double>::Zero(std::ssize(data.sums), draw_parts);
  const auto add = [&](index_t part, const draw_batch<Real>& batch) {
    vector<double> errors(data.size());
    for (index_t k = 0; k < std::ssize(batch.positions); ++k) {
      squares.col(part) += (batch.true_values.col(k) - found.value).cwiseAbs2();
      if (data.sums.empty()) continue;
      for (index_t row = 0; row < errors.size(); ++row)
        errors[row] = from_scale(data.scale, batch.true_values(row, k)) - values[row];
      of_sums.col(part) += summed(data.sums, errors).cwiseAbs2();
    }
  };
  draw_true_values<Real>(access::data(sampled.target), sampled.draws, all_rows(count), options.seed,
                         options.executor, add);
  found.mse =
      found.mse.cwiseMax(vector<double>(squares.rowwise().sum() / static_cast<double>(count)));
  found.sums_mse =
      found.sums_mse.cwiseMax(vector<double>(of_sums.rowwise().sum() / static_cast<double>(count)));
  const vector<double> misfit = misfit_by_size(fitted).added;
  found.mse += misfit;
  for (std::size_t k = 0; k < data.sums.size(); ++k) {
    for (const auto& [row, weight] : data.sums[k])
      found.sums_mse[k] += square(weight) * misfit[row] / found.mse[row] *
                           returned_mse(data.scale, values[row], found.value[row], found.mse[row]);
  }
  estimates<Real> table = tabulate_areas(data, found, values);
  warn_all(table, assumptions);
  return table;
}

}  // namespace detail

/// The fit's own estimates, with that MSE wherever it is larger than the fit's, and with the small
/// areas' misfit added. The further column `model_se` has the fit's own standard errors.
template <double_precision Real>
estimates<Real> calibrated(const fay_herriot_fit<Real>& fitted,
                           const area_calibration_options& options = {}) {
  if (fitted.options().robust)
    detail::reject(
        "calibrated: the MSE is worked out under the normal model, so the fit cannot be robust");
  const auto spread_out = [&](estimates<Real> table) {
    return options.constrained ? constrained(std::move(table), fitted) : table;
  };
  extra_column<Real> model_se{"model_se", {}};
  for (const estimate<Real>& row : spread_out(uncalibrated(fitted)).rows)
    model_se.values.push_back(row.se);
  estimates<Real> table = spread_out(detail::calibrate_areas(fitted, options));
  table.extras.push_back(std::move(model_se));
  return table;
}

/// Each area's estimate on the original scale. Its MSE is calibrated(), unless the model is the
/// textbook's, the fit is robust, or the scalar type is not double.
template <real_scalar Real>
estimates<Real> eblup(const fay_herriot_fit<Real>& fitted) {
  if constexpr (double_precision<Real>) {
    if (!detail::access::data(fitted.model()).textbook && !fitted.options().robust)
      return calibrated(fitted);
  }
  return uncalibrated(fitted);
}

}  // namespace smallarea
