#pragma once

#include <smallarea/tables/detail/share_report.hpp>

namespace smallarea {

/// Structure preserving estimates (Purcell and Kish, 1980): each area's shares of the outcome's
/// categories in a census table fitted to newer margins, with the counts as a further column.
///
/// For the synthetic form, where the census lacks the outcome, fit census.split_by(outcome,
/// labels).
template <real_scalar Real = double>
estimates<Real> spree(const basic_table_fit<Real>& fitted, const share_options& options) {
  const detail::share_report<Real> report{detail::access::model(fitted), options};
  return report.tabulate(report.counts(detail::access::model(fitted),
                                       detail::access::factors(fitted),
                                       detail::table_model<Real>::mean));
}

}  // namespace smallarea
