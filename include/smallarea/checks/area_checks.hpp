#pragma once

#include <boost/math/distributions/binomial.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/detail/special_functions.hpp>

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

/// The variance of the arcsine of a binomial share, over the usual 1 / (4 n). It is about 2 in a
/// sample of a few households.
inline double arcsine_inflation(double angle, double variance) {
  constexpr double large = 100;
  const double n = std::max(std::round(0.25 / variance), 1.0);
  if (n > large) return 1;
  const double p = std::clamp(square(std::sin(angle)), 1e-6, 1 - 1e-6);
  double sum = 0;
  for (int k = 0; k <= static_cast<int>(n); ++k)
    sum += boost::math::pdf(boost::math::binomial{n, p}, k) *
           square(std::asin(std::sqrt(k / n)) - angle);
  return 4 * n * sum;
}

/// A smoothed variance may be biased for areas of some sizes, where their own are not. A variance
/// of 0 counts only if it is that of a rate of 0 or 1 among several households.
template <double_precision Real>
Real unsmoothed_variance(const area_data<Real>& data, index_t i, Real estimate) {
  if (data.scale == area_transformation::arcsin)
    return data.variance[i] * arcsine_inflation(estimate, data.variance[i]);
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
    excess[i] += data.variance[i] - unsmoothed_variance(data, i, found.value[data.rows[i]]);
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

// Checks of an area-level model. Each gives a finding if it finds a fault.
namespace smallarea {

/// Two PSUs that happen to agree give a variance near 0, and the model then takes the estimate as
/// exact. The arguments are those of a fay_herriot model, and `options` must have the areas.
template <double_precision Real>
std::optional<finding> check_sampling_variances(const vector<Real>& direct,
                                                const vector<Real>& variance,
                                                fay_herriot_options<Real> options) {
  constexpr std::size_t least_areas = 5;
  // Without sample sizes, only what no difference in them could explain is suspect.
  const double least_ratio = options.sample_size.given() ? 0.02 : 1e-4;
  detail::require_length("check_sampling_variances", "variance", variance.size(), direct.size());
  detail::require_length("check_sampling_variances", "areas", options.areas.size(), direct.size());
  detail::check_length(options.sample_size, "check_sampling_variances", "sample_size",
                       direct.size());
  detail::settle(options, direct);
  if (*options.smooth || options.effective_size.given()) return std::nullopt;
  const bool rates = !(direct.array() < 0 || direct.array() > 1).any();
  std::vector<index_t> rows;
  std::vector<double> design_effects;
  for (index_t row = 0; row < direct.size(); ++row) {
    const double y = direct[row];
    // The variance that one household has, but for a constant.
    const double simple = rates                                                ? y * (1 - y)
                          : options.transformation == area_transformation::log ? y * y
                                                                               : 1;
    const double effect = variance[row] * options.sample_size[row] / simple;
    if (!detail::satisfies(effect, number_rule::positive)) continue;
    rows.push_back(row);
    design_effects.push_back(effect);
  }
  if (rows.size() < least_areas) return std::nullopt;
  const double least = least_ratio * detail::median_of(design_effects);
  std::vector<std::string> areas;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (design_effects[k] < least) areas.push_back(detail::row_name(options, rows[k]));
  }
  if (areas.empty()) return std::nullopt;
  return finding{
      "variance-too-small",
      detail::message(
          "these areas' sampling variances are under a fiftieth of what the others' imply, as "
          "happens when a few PSUs agree by chance, so their intervals are far too short: ",
          detail::join_quoted(areas), ". Use {smooth}"),
      {{"count", areas.size()}}};
}

/// One wild direct estimate moves the coefficients and widens every interval.
template <double_precision Real>
std::optional<finding> check_outlying_areas(const fay_herriot_fit<Real>& fitted) {
  constexpr double least_residual = 4.5;
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  std::vector<std::string> areas;
  for (const index_t i : detail::outlying_areas(fitted.standardised_residuals())) {
    if (std::abs(fitted.standardised_residuals()[i]) > least_residual)
      areas.push_back(data.name(data.rows[i]));
  }
  if (areas.empty() || fitted.options().robust) return std::nullopt;
  const bool has_robust_fit =
      !detail::access::parameters(fitted).effects && data.uncertain.columns.empty();
  return finding{
      "outlying-areas",
      detail::message("these areas' direct estimates are far from the model, and weigh on all the "
                      "others. Check them",
                      has_robust_fit ? ", or use {robust}: " : ": ", detail::join_quoted(areas)),
      {{"count", areas.size()}}};
}

/// Whether areas with small samples differ from the model by more than its MSE allows for.
template <double_precision Real>
std::optional<finding> check_small_areas(const fay_herriot_fit<Real>& fitted) {
  if (fitted.options().robust) return std::nullopt;
  const detail::size_misfit misfit = detail::misfit_by_size(fitted);
  const vector<Real> ratios =
      misfit.added.cwiseQuotient(detail::access::parameters(fitted).predictions.mse);
  const double ratio = 1 + detail::median_of({ratios.begin(), ratios.end()});
  const bool clear = misfit.z > 3 && ratio > 1.2;
  const bool large = misfit.z > 2 && ratio > 2;
  if (!clear && !large) return std::nullopt;
  return finding{
      "areas-misfit",
      detail::message("areas with small samples differ from the model more than the others do, so "
                      "a typical MSE should be about ",
                      detail::format_number(ratio, 2), " times as large. Use {calibrate}"),
      {{"z", misfit.z}, {"ratio", ratio}}};
}

/// The periods' effects are each area's own, so a change that all areas share is shrunk away unless
/// the formula has it. It shows in a t test of the areas' residuals' changes. Each period is
/// compared with the one before, and the last with the first. `time` is the periods' column.
template <double_precision Real>
std::optional<finding> check_shared_change(const fay_herriot<Real>& model,
                                           const vector<Real>& coefficients,
                                           std::string_view time = "period") {
  using namespace detail;
  constexpr double significance = 0.02;  // For all the periods together.
  const area_data<Real>& data = access::data(model);
  const index_t periods = data.periods.groups();
  require_length("check_shared_change", "coefficients", coefficients.size(), data.design.columns());
  const vector<Real> residuals =
      data.response - data.design.basis() * data.design.coefficients_in_basis(coefficients);
  std::vector<std::vector<index_t>> sampled(periods, std::vector<index_t>(data.areas.groups(), -1));
  for (index_t i = 0; i < data.sampled() && periods > 0; ++i)
    sampled[data.periods.codes()[data.rows[i]]][data.areas.codes()[data.rows[i]]] = i;
  const double usual = median_of({data.variance.begin(), data.variance.end()});
  std::vector<std::string> found;
  for (index_t t = 1; t < periods + (periods > 2 ? 1 : 0); ++t) {
    const index_t earlier = t < periods ? t - 1 : 0;
    const index_t later = std::min(t, periods - 1);
    std::vector<double> changes;
    for (index_t area = 0; area < data.areas.groups(); ++area) {
      const index_t from = sampled[earlier][area];
      const index_t to = sampled[later][area];
      if (from >= 0 && to >= 0)
        changes.push_back((residuals[to] - residuals[from]) /
                          (data.variance[from] + data.variance[to] + 2 * usual));
    }
    const auto freedom = static_cast<double>(changes.size()) - 1;
    if (freedom < 3 || !(variance_of(changes) > 0)) continue;
    const double t_squared = square(mean_of(changes)) * (freedom + 1) / variance_of(changes);
    if (detail::beta_cdf<double>(freedom / 2, 0.5, freedom / (freedom + t_squared)) <
        significance / static_cast<double>(periods))
      found.push_back(message(data.periods.names()[earlier], " to ", data.periods.names()[later]));
  }
  if (found.empty()) return std::nullopt;
  return finding{
      "shared-change",
      message(
          "the areas share a change that the formula lacks, from ", join(found),
          ". The changes are then understated, and their standard errors too small. Add factor(",
          time, ") to the formula"),
      {{"count", found.size()}}};
}

/// All the checks of a fit.
template <double_precision Real>
std::vector<finding> assess(const fay_herriot_fit<Real>& fitted) {
  std::vector<finding> findings;
  for (const std::optional<finding>& fault :
       {check_outlying_areas(fitted), check_small_areas(fitted),
        check_shared_change(fitted.model(), fitted.coefficients())}) {
    if (fault) findings.push_back(*fault);
  }
  return findings;
}

}  // namespace smallarea
