#pragma once

#include <map>
#include <smallarea/core/labels.hpp>

namespace smallarea {

enum class benchmark_method {
  ratio,       ///< Multiply every estimate by one factor.
  difference,  ///< Add one amount to every estimate.
  logit,       ///< Multiply the odds of every rate by one factor.
};

constexpr std::string_view to_string(benchmark_method method) {
  return detail::name_of(method, {"ratio", "difference", "logit"});
}

/// A figure that some areas' population-weighted mean, or for totals their sum, must equal.
template <real_scalar Real>
struct benchmark_target {
  Real value;
  std::vector<std::string> areas{};  ///< Empty for all of them.
  Real se = 0;                       ///< The figure's own standard error.
};

template <real_scalar Real>
struct benchmark_options {
  std::string indicator;
  std::vector<benchmark_target<Real>> targets;
  benchmark_method method = benchmark_method::ratio;
  /// Keep the estimates in [0, 1]. That is done anyway if the indicator's facts give it that range.
  bool rates = false;
  /// The areas' weights; by default the table's populations.
  std::map<std::string, Real> population{};
  /// The estimates are totals, which add up without weights. The indicator's facts may say so too.
  bool totals = false;
  /// Adjusts nothing but the indicator, and takes the targets as exact.
  bool textbook = false;
};

}  // namespace smallarea
