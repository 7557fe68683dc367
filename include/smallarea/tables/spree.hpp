#pragma once

#include <smallarea/tables/detail/share_report.hpp>

namespace smallarea {

/// Structure preserving estimates (Purcell and Kish, 1980): each area's shares of the outcome's
/// categories in a census table fitted to newer margins, with the counts as a further column.
///
/// For the synthetic form, where the census lacks the outcome, fit census.split_by(outcome,
/// labels).
inline estimates<double> spree(const table_fit& fitted, const share_options& options) {
  const detail::share_report report{fitted.detail_model(), options};
  return report.tabulate(
      report.counts(fitted.detail_model(), fitted.detail_factors(), detail::table_model::mean));
}

}  // namespace smallarea
