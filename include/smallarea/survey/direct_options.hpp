#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea {

/// What to do with a stratum that has one PSU, from which no variance can be estimated.
enum class lonely_psu {
  fail,
  certainty,  ///< It adds nothing.
  adjust,     ///< Its PSU is compared with the mean of all PSUs, which is conservative.
  average,    ///< It adds the average of the other strata.
};

constexpr std::string_view to_string(lonely_psu rule) {
  return detail::name_of(rule, {"fail", "certainty", "adjust", "average"});
}

template <real_scalar Real>
struct survey_design_options {
  /// By default 1, or the inverse of the sampling fractions if those are given.
  per_row<Real> weight{};
  labels strata{};
  /// Primary sampling units; by default each row. Their labels may repeat across strata.
  labels psu{};
  /// Second-stage units; by default each row.
  labels ssu{};
  /// The number of PSUs in the row's stratum, and of second-stage units in its PSU. A column with
  /// nothing above 1 and something below it is read as sampling fractions.
  per_row<Real> fpc{};
  per_row<Real> second_fpc{};
  smallarea::lonely_psu lonely_psu = smallarea::lonely_psu::fail;
  /// Third-stage units, by default each row, and their number in the row's second-stage unit.
  labels tsu{};
  per_row<Real> third_fpc{};
  /// The variables to whose known totals the weights were calibrated, a column for each. Those of
  /// post-stratification are the post-strata's dummies. The weights may then be negative.
  matrix<Real> calibration{};
  /// The weights before the calibration. By default the final ones stand in for them.
  per_row<Real> design_weight{};
};

/// Known populations: a row for each area, or for each area and post-stratum.
template <real_scalar Real>
struct population_counts {
  labels areas{};
  vector<Real> counts{};
  labels poststrata{};
};

enum class direct_interval {
  /// Wilson's interval for rates, on the sample size over a design effect that the areas pool; and
  /// its
  /// like for other indicators, which allows for their skewness. Under `textbook` those get `t`.
  wilson,
  t,       ///< Student's t, on the area's PSUs less its strata.
  normal,  ///< The estimate plus and minus 1.96 standard errors.
};

constexpr std::string_view to_string(direct_interval kind) {
  return detail::name_of(kind, {"wilson", "t", "normal"});
}

template <real_scalar Real>
struct direct_options {
  /// By default the mean and, with a poverty line, FGT0, FGT1 and FGT2.
  std::vector<indicator> indicators{};
  per_row<Real> line{};
  per_row<Real> size{};         ///< Household sizes, to count people instead of households.
  per_row<Real> denominator{};  ///< For indicator::ratio().
  std::string level = "area";
  std::vector<smallarea::level> levels{};  ///< Further groupings to report by.
  bool overall = false;                    ///< Also report the whole survey, as "all".
  /// If not empty, the rows to use. The others' PSUs still count in the variance.
  std::vector<bool> subset{};
  /// If given, an area's mean and FGT divide by its known population (Horvitz-Thompson) instead of
  /// by the sum of its weights.
  population_counts<Real> population{};
  /// Add the column "deff": the variance over that of a simple random sample of the same size.
  bool design_effects = false;
  smallarea::executor executor{};
  direct_interval interval = direct_interval::wilson;
  /// Each area's variance is its own, even if it has one PSU and that is 0.
  bool textbook = false;
  /// Each row's period. An area then has estimates for each of its periods. A unit that is sampled
  /// again must have the same PSU label each time.
  labels periods{};
  /// Also estimate each area's sampling covariances: between its indicators in one period, and
  /// between the periods of one indicator.
  bool covariances = false;
};

}  // namespace smallarea
