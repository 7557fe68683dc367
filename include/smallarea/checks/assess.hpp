#pragma once

#include <smallarea/checks/detail/survey_comparison.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

namespace smallarea {

/// ELL's GLS takes a group's unweighted mean out of its weighted residuals. Where weights vary
/// within groups, that magnifies whatever ties them to welfare. Hausman's test against the
/// pseudo-EB fit tells such a bias from the noise that the standard errors already allow for.
template <double_precision Real>
std::optional<finding> check_ell_weights(const nested_error_fit<Real>& fitted,
                                         const survey_names& names = {}) {
  using namespace detail;
  constexpr double least_z = 2;
  const nested_data<Real>& data = access::data(fitted.model());
  if (fitted.options().method != nested_error_method::ell || !data.weighted) return std::nullopt;
  const nested_error_fit<Real> other = fit(fitted.model());
  const vector<Real> typical = data.covariates.leftCols(data.design.columns()).transpose() *
                               data.weights / data.weights.sum();
  const double gap = typical.dot(fitted.coefficients() - other.coefficients());
  const double shift = gap / std::sqrt(other.area_variance() + other.unit_variance());
  if (!(std::abs(shift) > least_shift)) return std::nullopt;
  const double variance = typical.dot((fitted.covariance() - other.covariance()) * typical);
  return finding{"ell-weights",
                 message("ELL's weighted fit magnifies differences in ", in_quotes(names.weight),
                         " between neighbouring households. It makes the whole population ",
                         gap < 0 ? "poorer" : "richer", " than other weighted fits do, by up to ",
                         format_number(std::min(points_per_shift * std::abs(shift), 100.0), 2),
                         " points of the poverty rate. Use {method = reml}"),
                 {{"shift", shift}},
                 {names.table, 0, names.weight},
                 square(gap) > square(least_z) * variance ? severity::warning : severity::note};
}

namespace detail {

template <double_precision Real>
fit_review<Real> review_of(const described_fit& fitted, const estimates<Real>& table,
                           const assessment_options& options) {
  return {fitted, options, std::ranges::all_of(table.rows, [](const estimate<Real>& row) {
            return row.indicator == "mean";
          })};
}

/// Looks at the residuals alone, which is enough for a map that was calibrated as it was made.
template <double_precision Real>
assessment review_table(const described_fit& fitted, const estimates<Real>& table,
                        const assessment_options& options) {
  return review_of(fitted, table, options).finish();
}

template <double_precision Real>
assessment assess_table(const described_fit& fitted, const estimates<Real>& table,
                        const assessment_options& options) {
  fit_review<Real> review = review_of(fitted, table, options);
  const survey_comparison<Real> compared{fitted, table, options, review, false};
  assessment found = std::move(review).finish(
      compared.worst_gap(), is_calibrated(table) ? std::nullopt : compared.areas_misfit());
  found.indicators = compared.indicators();
  return found;
}

template <double_precision Real>
assessment calibrate_table(const described_fit& fitted, estimates<Real>& table, draws<Real>* drawn,
                           const assessment_options& options) {
  if (is_calibrated(table)) return assess_table(fitted, table, options);
  fit_review<Real> review = review_of(fitted, table, options);
  const survey_comparison<Real> compared{fitted, table, options, review, true};
  assessment found = std::move(review).finish(compared.worst_gap());
  found.indicators = compared.indicators();
  std::vector<finding> left_out;
  add_misfit(table, drawn, compared.misfits(left_out), options.members, options.seed);
  found.findings.insert(found.findings.begin(), left_out.begin(), left_out.end());
  return found;
}

}  // namespace detail

/// Checks a unit-level fit, and the estimates that were made from it, against its own survey.
template <describable_fit Fit>
assessment assess(const estimates<double>& results, const Fit& fitted,
                  const assessment_options& options = {}) {
  return detail::assess_table(describe(fitted), results, options);
}

/// Makes the same checks, and adds the misfit that they find to the uncertainty of the mean and of
/// FGT, or of each outcome's rate. The estimates themselves do not change. It is for the textbook's
/// estimates; the default ones are calibrated already, and stay as they are.
template <std::derived_from<estimates<double>> Table, describable_fit Fit>
calibrated_estimates<Table> calibrated(Table results, const Fit& fitted,
                                       const assessment_options& options = {}) {
  draws<double>* drawn = nullptr;
  if constexpr (requires { results.draws; }) drawn = &results.draws;
  assessment found = detail::calibrate_table<double>(describe(fitted), results, drawn, options);
  detail::warn_all(results, found.findings);
  return {std::move(results), std::move(found)};
}

}  // namespace smallarea
