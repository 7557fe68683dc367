#pragma once

#include <smallarea/area_level/detail/size_misfit.hpp>
#include <smallarea/core/detail/special_functions.hpp>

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
