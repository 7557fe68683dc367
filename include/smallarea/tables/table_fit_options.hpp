#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/tables/detail/log_linear.hpp>

namespace smallarea {

/// Which of a table's dimensions to report.
struct share_options {
  std::string area;
  std::string outcome;
  std::vector<std::string> levels{};  ///< Further dimensions to report by.
  bool overall = false;               ///< Also report the whole table, as "all".
};

enum class table_method {
  ipf,         ///< Iterative proportional fitting.
  log_linear,  ///< The same fit by Newton's method, which also gives coefficients.
};

constexpr std::string_view to_string(table_method method) {
  return detail::name_of(method, {"ipf", "log-linear"});
}

/// Totals that a fit must meet: a table over some of the seed's dimensions. A combination that it
/// does not list is left free.
using margin_totals = contingency_table;

struct table_fit_options {
  table_method method = table_method::ipf;
  empty_cells empty{};
  /// Pairs of dimensions, such as area and region, of which only the stored combinations can occur.
  std::vector<std::pair<std::string, std::string>> nested{};
  /// Scale margins that differ by rounding to agree with the first, with a warning, and do not
  /// refuse them.
  bool reconcile = false;
};

}  // namespace smallarea
