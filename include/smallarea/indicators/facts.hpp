#pragma once

#include <array>
#include <optional>
#include <smallarea/core/error.hpp>

namespace smallarea {

/// The values that an indicator can take, and how they are shown.
enum class indicator_range {
  any,
  share,  ///< From 0 to 1, and shown as a percentage.
  index,  ///< From 0 to 1, and shown as it is.
};

/// How a region's figure follows from those of its areas.
enum class aggregation {
  mean,  ///< Their mean, weighted by population.
  sum,
  none,  ///< It does not follow from them, as a Gini coefficient does not.
};

/// The end of an indicator's range at which areas are worse off.
enum class worse_end { high, low };

constexpr std::string_view to_string(indicator_range range) {
  return detail::name_of(range, {"any", "share", "index"});
}

constexpr std::string_view to_string(aggregation rule) {
  return detail::name_of(rule, {"mean", "sum", "none"});
}

constexpr std::string_view to_string(worse_end end) {
  return detail::name_of(end, {"high", "low"});
}

/// What an indicator is, as far as benchmarking, area-level models and reports must know.
struct indicator_facts {
  std::string title{};  ///< Such as "diabetes". If it is empty, the indicator's name serves.
  indicator_range range = indicator_range::any;
  aggregation adds_up = aggregation::mean;
  worse_end worse = worse_end::high;

  /// Those of the share of a population that has some outcome.
  static indicator_facts of_rate(std::string title) {
    return {std::move(title), indicator_range::share};
  }

  bool operator==(const indicator_facts&) const = default;
};

/// How the name of each share of a categorical variable begins, as in "share:employed".
inline constexpr std::string_view share_prefix = "share:";

/// The facts of one of the library's own indicators, such as "gini" or "fgt0@2000". Any other name
/// has none.
inline std::optional<indicator_facts> built_in_facts(std::string_view name) {
  using enum indicator_range;
  using enum aggregation;
  using enum worse_end;
  struct family {
    std::string_view name;
    indicator_range range;
    aggregation adds_up;
    worse_end worse;
  };
  // A # stands for a number.
  static constexpr std::array<family, 15> families{{{"mean", any, mean, low},
                                                    {"total", any, sum, low},
                                                    {"ratio", any, none, high},
                                                    {"median", any, none, low},
                                                    {"q#", any, none, low},
                                                    {"fgt#", share, mean, high},
                                                    {"sen", index, none, high},
                                                    {"gini", index, none, high},
                                                    {"atkinson#", index, none, high},
                                                    {"ge#", any, none, high},
                                                    {"qsr", any, none, high},
                                                    {"qsr_total", any, none, high},
                                                    {"af_headcount", share, mean, high},
                                                    {"af_intensity", share, none, high},
                                                    {"af_index", index, mean, high}}};
  if (name.starts_with("rate@") || name.starts_with(share_prefix))
    return indicator_facts::of_rate("");
  name = name.substr(0, name.find('@'));
  const std::string_view stem = name.substr(0, name.find_last_not_of("0123456789.-") + 1);
  const std::string form = detail::message(stem, stem == name ? "" : "#");
  for (const family& own : families) {
    if (own.name == form) return indicator_facts{"", own.range, own.adds_up, own.worse};
  }
  return std::nullopt;
}

}  // namespace smallarea
