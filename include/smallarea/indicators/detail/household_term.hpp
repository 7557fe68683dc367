#pragma once

#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea::detail {

/// One household's term in the mean or in an FGT indicator. Poor means strictly below the line.
template <real_scalar Real>
Real household_term(const indicator& which, const Real& welfare, const Real& line) {
  if (which.kind() == indicator::family::mean) return welfare;
  if (!(welfare < line)) return 0;
  return pow(Real((line - welfare) / line), Real(which.parameter()));
}

}  // namespace smallarea::detail
