#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>

// The well-sampled areas weigh most in the area variance, and being large they often lie closer
// to the regression than the rest. This measures by how much the others' effects vary more.
namespace smallarea::detail {

struct size_misfit {
  double z = 0;          ///< Tests that small and large areas are alike.
  vector<double> added;  ///< To each row's MSE, on the model's scale.
};

/// For the sampled areas: near 0 for the largest, 1/2 for the middle one, and near 1 for the
/// smallest.
template <double_precision Real>
vector<Real> smallness(const area_data<Real>& data) {
  vector<Real> noise = data.sample_size.cwiseInverse();
  if (noise.size() == 0 || !noise.allFinite()) noise = data.variance;
  return noise.array() / (noise.array() + median_of({noise.begin(), noise.end()}));
}

/// A smoothed variance may be biased for areas of some sizes, where their own are not. A variance
/// of 0 counts only if it is that of a rate of 0 or 1 among several households.
template <double_precision Real>
Real unsmoothed_variance(const area_data<Real>& data, index_t i) {
  const bool uniform = data.direct[i] * (1 - data.direct[i]) == 0 && data.sample_size.size() > 0 &&
                       data.sample_size[i] > 1;
  const bool usable =
      data.scale == area_transformation::none && (data.raw_variance[i] > 0 || uniform);
  return usable ? data.raw_variance[i] : data.variance[i];
}

/// Regresses, on smallness, what each direct estimate's squared distance from the others'
/// prediction of it exceeds its variance by.
template <double_precision Real>
size_misfit misfit_by_size(const fay_herriot_fit<Real>& fitted) {
  constexpr index_t least_areas = 20;
  constexpr double least_spread = 1e-4;  // Below this, the areas are all of one size.
  const area_data<Real>& data = access::data(fitted.model());
  const area_predictions<Real>& found = access::parameters(fitted).predictions;
  size_misfit misfit{0, vector<double>::Zero(data.size())};
  if (data.sampled() < least_areas) return misfit;
  const Eigen::ArrayXd shrinkage = (1 - found.gamma.array()).max(1e-9);
  const Eigen::ArrayXd variances = data.variance.array() / shrinkage(data.rows);
  Eigen::ArrayXd excess =
      ((data.response - found.value(data.rows)).array() / shrinkage(data.rows)).square() -
      variances;
  for (index_t i = 0; i < excess.size(); ++i)
    excess[i] += data.variance[i] - unsmoothed_variance(data, i);
  // No area counts for much more than a typical one.
  Eigen::ArrayXd weights =
      (variances + median_of({variances.begin(), variances.end()})).square().inverse();
  weights /= weights.sum();
  Eigen::ArrayXd x = smallness(data);
  x -= (weights * x).sum();
  const double spread = (weights * x.square()).sum();
  if (!(spread > least_spread)) return misfit;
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

}  // namespace smallarea::detail
