#pragma once

#include <smallarea/census/level_members.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/results/estimates.hpp>

// What a pass over a census leaves for the calibration, and how an estimate is moved.
namespace smallarea::detail {

struct census_area {
  std::string label;
  double households = 0;
  double people = 0;
  /// The share of its people who are predicted. The rest are the survey's own.
  double predicted = 1;
  std::vector<std::array<double, 2>> line_ranges{};
  /// If many of its households had covariates cut, the mean of what was cut off.
  vector<double> excess{};
};

/// The areas that have rows in the table, in their order. Each has a row for every indicator.
struct census_areas {
  std::vector<census_area> areas{};
  std::vector<indicator> indicators{};
  std::vector<value_range<double>> ranges{};  ///< Of each indicator.
  level_members members{};
  bool has_size = false;
};

/// The scale on which areas differ alike from a model: the logit for a share, the log for what is
/// positive, and else the indicator's own.
struct indicator_scale {
  enum class link { logit, log, identity } kind;
  value_range<double> range{};
  double unit = 1;  ///< For the identity.

  /// What a small step on that scale is multiplied by, at this value.
  [[nodiscard]] double factor(double value) const {
    if (kind == link::identity) return unit;
    return std::max(kind == link::logit ? value * (1 - value) : value, 0.0);
  }

  /// The move is linear in the step, and so has no bias, until it is half way to the end of the
  /// range. It never reaches that end.
  [[nodiscard]] double moved(double value, double step) const {
    const double change = factor(value) * step;
    const double low = kind == link::identity ? range.low : std::max(range.low, 0.0);
    const double room = std::max(change < 0 ? value - low : range.high - value, 0.0);
    if (!(2 * abs(change) > room)) return value + change;
    return value + std::copysign(room * (1 - room / (4 * abs(change))), change);
  }
};

}  // namespace smallarea::detail
