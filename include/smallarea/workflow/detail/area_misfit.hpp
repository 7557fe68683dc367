#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/workflow/detail/area_checks.hpp>

// The well-sampled areas have most say in the area variance, and being large they often lie closer
// to the regression than the rest. This measures by how much the others' effects vary more.
namespace smallarea::detail::steps {

struct size_misfit {
  double z = 0;          ///< Tests that small and large areas are alike.
  vector<double> added;  ///< To each row's MSE, on the model's scale.
};

/// For the sampled areas: near 0 for the largest, 1/2 for the middle one, and near 1 for the
/// smallest.
inline vector<double> smallness(const area_input& input, const area_data<double>& data) {
  vector<double> noise(data.sampled());
  for (index_t i = 0; i < noise.size(); ++i) noise[i] = 1 / input.options.sample_size[data.rows[i]];
  if (!input.options.sample_size.given() || !noise.allFinite()) noise = data.variance;
  return noise.array() / (noise.array() + median_of({noise.begin(), noise.end()}));
}

/// A smoothed variance may be biased for areas of some sizes, where their own are not. A variance
/// of 0 counts only if it is that of a rate of 0 or 1 among several households.
inline double own_variance(const area_input& input, const area_data<double>& data, index_t i) {
  const bool uniform =
      data.direct[i] * (1 - data.direct[i]) == 0 && input.options.sample_size[data.rows[i]] > 1;
  const bool usable =
      data.scale == area_transformation::none && (data.raw_variance[i] > 0 || uniform);
  return usable ? data.raw_variance[i] : data.variance[i];
}

/// Regresses, on smallness, what each direct estimate's squared distance from the others'
/// prediction of it exceeds its variance by.
inline size_misfit misfit_by_size(const area_input& input, const fay_herriot_fit<double>& fitted) {
  const area_data<double>& data = access::data(fitted.model());
  const area_predictions<double>& found = access::parameters(fitted).predictions;
  size_misfit misfit{0, vector<double>::Zero(data.size())};
  if (data.sampled() < 20) return misfit;
  const Eigen::ArrayXd shrinkage = (1 - found.gamma.array()).max(1e-9);
  const Eigen::ArrayXd variances = data.variance.array() / shrinkage(data.rows);
  Eigen::ArrayXd excess =
      ((data.response - found.value(data.rows)).array() / shrinkage(data.rows)).square() -
      variances;
  for (index_t i = 0; i < excess.size(); ++i)
    excess[i] += data.variance[i] - own_variance(input, data, i);
  // No area counts for much more than a typical one.
  Eigen::ArrayXd weights =
      (variances + median_of({variances.begin(), variances.end()})).square().inverse();
  weights /= weights.sum();
  Eigen::ArrayXd x = smallness(input, data);
  x -= (weights * x).sum();
  const double spread = (weights * x.square()).sum();
  if (!(spread > 1e-4)) return misfit;
  const double slope = (weights * x * excess).sum() / spread;
  const Eigen::ArrayXd line = (weights * excess).sum() + slope * x;
  misfit.z = slope * spread / std::sqrt((weights * x * (excess - line)).square().sum());
  if (!(misfit.z > 1)) return misfit;
  const Eigen::ArrayXd extra = line.max(0.0) * (1 - std::pow(misfit.z, -4));
  // An unsampled area is taken to be like the smaller half.
  misfit.added.setConstant((x > 0).select(extra, 0.0).sum() / static_cast<double>((x > 0).count()));
  misfit.added(data.rows) = extra * shrinkage(data.rows).square();
  return misfit;
}

inline void check_size_misfit(session& run, const area_input& input,
                              const fay_herriot_fit<double>& fitted) {
  const size_misfit misfit = misfit_by_size(input, fitted);
  const vector<double> ratios =
      misfit.added.cwiseQuotient(access::parameters(fitted).predictions.mse);
  const double ratio = 1 + median_of({ratios.begin(), ratios.end()});
  if ((misfit.z > 3 && ratio > 1.2) || (misfit.z > 2 && ratio > 2))
    run.tell(
        {"areas-misfit",
         message("areas with small samples differ from the model more than the others do, so a "
                 "typical MSE should be about ",
                 format_number(ratio, 2), " times as large. Use {calibrate}"),
         {{"z", misfit.z}, {"ratio", ratio}}});
}

}  // namespace smallarea::detail::steps
