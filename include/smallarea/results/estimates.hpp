#pragma once

#include <map>
#include <smallarea/bootstrap/replicates.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea {

/// One indicator in one area. What is unknown is empty.
template <real_scalar Real>
struct estimate {
  std::string level;  ///< The kind of area, such as "district".
  std::string area;
  std::string indicator;
  Real value{};
  std::optional<Real> se{};     ///< The root MSE, or the posterior standard deviation.
  std::optional<Real> lower{};  ///< The ends of a 95% interval, inside the indicator's range.
  std::optional<Real> upper{};
  std::optional<index_t> n{};  ///< The sample size.
  std::optional<Real> population{};
  std::string period{};  ///< Only in a model over time.

  /// The coefficient of variation, as a fraction.
  [[nodiscard]] std::optional<Real> cv() const {
    if (!se || value == 0) return std::nullopt;
    return Real(*se / (value < 0 ? Real(-value) : value));
  }
};

/// A further column that some methods give, with a value for each row.
template <real_scalar Real>
struct extra_column {
  std::string name;
  std::vector<std::optional<Real>> values;
};

/// The table that every estimator returns: by level, then area in natural order, then indicator.
template <real_scalar Real>
struct estimates {
  std::vector<estimate<Real>> rows;
  std::vector<extra_column<Real>> extras{};
  std::vector<finding> findings{};  ///< The warnings.
  /// The facts of those indicators whose names do not tell them.
  std::map<std::string, indicator_facts> described{};

  [[nodiscard]] indicator_facts facts(const std::string& indicator) const {
    const auto found = described.find(indicator);
    return found != described.end() ? found->second
                                    : built_in_facts(indicator).value_or(indicator_facts{});
  }

  /// The row of an area and indicator, at the first level that has them unless one is named.
  /// This is a linear search: to visit every area, or to choose a period, go through `rows`.
  [[nodiscard]] const estimate<Real>& at(std::string_view area, std::string_view indicator,
                                         std::string_view level = {}) const& {
    for (const estimate<Real>& row : rows) {
      if (row.area != area || row.indicator != indicator || !(level.empty() || row.level == level))
        continue;
      if (!row.period.empty())
        detail::reject("the estimates are of several periods; look for one in `rows`");
      return row;
    }
    detail::reject("there is no estimate of ", detail::in_quotes(indicator), " for the area ",
                   detail::in_quotes(area));
  }

  /// From a temporary table the row is copied, so that it cannot dangle.
  [[nodiscard]] estimate<Real> at(std::string_view area, std::string_view indicator,
                                  std::string_view level = {}) const&& {
    return at(area, indicator, level);
  }
};

/// The covariance of the sampling errors of two direct estimates in one area.
template <real_scalar Real>
struct sampling_covariance {
  std::string level;
  std::string area;
  std::string indicator;
  std::string period;
  std::string other_indicator;
  std::string other_period;
  Real value;
};

namespace detail {

inline constexpr double normal_95 = 1.959963984540054;

/// An area as messages name it, with any period.
inline std::string area_in(const std::string& area, const std::string& period) {
  return period.empty() ? area : message(area, " (", period, ')');
}

/// What an indicator's draws are called, such as "fgt0", or in a period "fgt0:2020".
inline std::string indicator_in(const std::string& indicator, const std::string& period) {
  return period.empty() ? indicator : message(indicator, ':', period);
}

/// The values that an indicator can take.
template <real_scalar Real>
struct value_range {
  Real low = -infinity<Real>();
  Real high = infinity<Real>();

  [[nodiscard]] Real clamp(const Real& value) const { return std::clamp(value, low, high); }
};

/// Fills in the standard error and the normal interval, cut to the range.
template <real_scalar Real>
void set_mse(estimate<Real>& row, const Real& mse, const value_range<Real>& range = {}) {
  row.se = sqrt(mse);
  row.lower = range.clamp(row.value - Real(normal_95) * *row.se);
  row.upper = range.clamp(row.value + Real(normal_95) * *row.se);
}

}  // namespace detail

/// Estimates whose standard errors come from a bootstrap, and how its refits ended.
template <real_scalar Real>
struct bootstrap_estimates : estimates<Real> {
  bootstrap_report bootstrap{};
};

}  // namespace smallarea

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

template <real_scalar Real>
value_range<Real> range_of(const indicator_facts& facts) {
  return facts.range == indicator_range::any ? value_range<Real>{} : value_range<Real>{0, 1};
}

}  // namespace smallarea::detail
