#pragma once

#include <smallarea/indicators/indicator.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea::detail {

/// The values that an indicator can take when welfare is no lower than `lowest_welfare`.
template <real_scalar Real>
value_range<Real> range_of(const indicator& which, const Real& lowest_welfare) {
  using family = indicator::family;
  const bool non_negative = lowest_welfare >= 0;
  switch (which.kind()) {
    case family::mean:
    case family::quantile:
      return {.low = lowest_welfare};
    case family::fgt:
    case family::sen:
    case family::gini: {
      const bool is_rate = which.kind() == family::fgt && which.parameter() == 0;
      return {0, is_rate || non_negative ? Real(1) : infinity<Real>()};
    }
    case family::atkinson:
      return {0, 1};
    case family::entropy:
      return {.low = 0};
    case family::custom:
    case family::ratio:
      return {};
    default:
      return {.low = non_negative ? Real(0) : Real(-infinity<Real>())};
  }
}

/// The range of an indicator of which only the name is known.
template <real_scalar Real>
value_range<Real> range_named(std::string_view name) {
  for (const std::string_view prefix : {"fgt", "gini", "sen", "atkinson"}) {
    const std::string_view rest = name.substr(std::min(prefix.size(), name.size()));
    if (name.starts_with(prefix) && (rest.empty() || is_digit(rest[0]) || rest[0] == '@'))
      return {0, 1};
  }
  if (name.starts_with("rate@") || name == "af_headcount" || name == "af_intensity" ||
      name == "af_index")
    return {0, 1};
  return {};
}

}  // namespace smallarea::detail
