#pragma once

#include <boost/math/tools/toms748_solve.hpp>
#include <cstdint>
#include <functional>
#include <smallarea/core/scalar.hpp>
#include <utility>

namespace smallarea::detail {

template <real_scalar Real>
struct search_result {
  Real value;
  int evaluations = 0;
  bool converged = true;
};

/// The root of `function` between two points where it has the given values, of opposite sign.
template <real_scalar Real>
search_result<Real> find_root(const std::function<Real(const Real&)>& function, const Real& low,
                              const Real& high, const Real& at_low, const Real& at_high,
                              const Real& tolerance, int most) {
  const auto narrow = [&](const Real& a, const Real& b) -> bool {
    return abs(b - a) <= tolerance * (abs(a) + abs(b));
  };
  auto evaluations = static_cast<std::uintmax_t>(std::max(most, 1));
  const std::pair<Real, Real> bracket =
      boost::math::tools::toms748_solve(function, low, high, at_low, at_high, narrow, evaluations);
  return {(bracket.first + bracket.second) / 2, static_cast<int>(evaluations),
          narrow(bracket.first, bracket.second)};
}

/// Finds where `slope`, the derivative of a criterion in a variance, falls through zero, searching
/// outwards from a positive start. Gives exactly 0 if the slope is negative all the way down.
///
/// Solving for the slope gives the estimate to full precision; comparing heights would give half.
template <real_scalar Real>
search_result<Real> find_variance(const std::function<Real(const Real&)>& slope, const Real& start,
                                  const Real& tolerance, int most, bool may_be_zero = true) {
  constexpr int steps_down = 8;
  Real inner = start;
  Real at_inner = slope(inner);
  Real factor = 1.25;  // A moment estimate is usually close, so the first step is short.
  const bool rising = at_inner > 0;
  for (int used = 1; used < most && is_finite(at_inner); ++used) {
    const Real outer = rising                              ? Real(inner * factor)
                       : used < steps_down || !may_be_zero ? Real(inner / factor)
                                                           : Real(0);
    const Real at_outer = slope(outer);
    if (is_finite(at_outer) && (at_outer > 0) != rising) {
      search_result<Real> root =
          rising ? find_root(slope, inner, outer, at_inner, at_outer, tolerance, most - used)
                 : find_root(slope, outer, inner, at_outer, at_inner, tolerance, most - used);
      root.evaluations += used + 1;
      return root;
    }
    if (outer == 0) return {outer, used + 1, is_finite(at_outer)};
    inner = outer;
    at_inner = at_outer;
    factor = std::min(Real(factor * factor), Real(16));
  }
  return {inner, most, false};
}

}  // namespace smallarea::detail
