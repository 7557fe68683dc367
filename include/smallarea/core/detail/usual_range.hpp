#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea::detail {

/// Such as -1, 9, 98 and 999999.
inline bool looks_like_no_answer(double value) {
  const double next = pow(10.0, std::ceil(log10(std::max(value, 1.0) + 0.5)));
  return value == floor(value) &&
         (value < 0 || value == 8 || value == 9 || value == 88 || (value > 95 && next - value < 5));
}

/// The values of a covariate that a model can be trusted with: a survey's range, and a quarter as
/// much again on each side. The survey's own wild values are no part of it, unless the model is
/// `linear`, in which they cannot blow up a mean.
template <real_scalar Real>
std::array<Real, 2> usual_range(vector<Real> values, bool linear = false) {
  constexpr index_t one_in = 200;
  constexpr int wild = 2;  // Times the range of all but one value in 200 at each end.
  const auto ranked = [&](index_t rank) -> Real {
    std::nth_element(values.data(), values.data() + rank, values.data() + values.size());
    return values[rank];
  };
  Real low = values.minCoeff();
  Real high = values.maxCoeff();
  const Real inner_low = ranked(values.size() / one_in);
  const Real inner_high = ranked(values.size() - 1 - values.size() / one_in);
  if (const Real width = inner_high - inner_low; width > 0 && !linear) {
    low = std::max<Real>(low, inner_low - wild * width);
    high = std::min<Real>(high, inner_high + wild * width);
  }
  return {low - (high - low) / 4, high + (high - low) / 4};
}

}  // namespace smallarea::detail
