#pragma once

#include <array>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// What to do with a stratum that has one PSU, from which no variance can be estimated.
enum class lonely_psu {
  fail,
  certainty,  ///< It adds nothing.
  adjust,     ///< Its PSU is compared with the mean of all PSUs, which is conservative.
  average,    ///< It adds the average of the other strata.
};

constexpr std::string_view to_string(lonely_psu rule) {
  constexpr std::array<std::string_view, 4> names{"fail", "certainty", "adjust", "average"};
  return names[static_cast<std::size_t>(rule)];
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
};

}  // namespace smallarea
