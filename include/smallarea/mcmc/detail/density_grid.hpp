#pragma once

#include <algorithm>
#include <functional>
#include <smallarea/core/error.hpp>
#include <vector>

namespace smallarea::detail {

struct grid_point {
  double position;
  double width;
};

/// Places a midpoint rule where a one-dimensional density is.
///
/// The points are evenly spaced in t, with position = mode + scale * sinh(t): close together at the
/// peak, and reaching to the ends of the support or to where the density is negligible. For a
/// smooth density the rule's moments converge geometrically in the number of points.
class grid_placer {
 public:
  grid_placer(std::function<double(double)> log_density, double start)
      : density_{std::move(log_density)}, mode_{start}, peak_{density_(start)} {}

  std::vector<grid_point> place(int points) {
    for (double step = 1; step > 1e-12 && climb(step) > 0.05;) step /= 3;
    const double scale = std::max(distance(-1, 0.5), distance(1, 0.5));
    const double low = -std::asinh(distance(-1, 30) / scale);
    const double step = (std::asinh(distance(1, 30) / scale) - low) / points;
    std::vector<grid_point> grid;
    for (int i = 0; i < points; ++i) {
      const double t = low + (i + 0.5) * step;
      grid.push_back({mode_ + scale * std::sinh(t), std::cosh(t)});
    }
    return grid;
  }

 private:
  /// Moves uphill in steps of one length or more, and returns the smaller drop to either side.
  double climb(double step) {
    double least_drop = infinity<double>();
    for (const double direction : {-1.0, 1.0}) {
      double value = 0;
      for (double stride = step; (value = density_(mode_ + direction * stride)) > peak_;
           stride *= 1.5) {
        require_bounded(stride);
        mode_ += direction * stride;
        peak_ = value;
      }
      if (is_finite(value)) least_drop = std::min(least_drop, peak_ - value);
    }
    return least_drop;
  }

  /// How far from the mode the log density has dropped by `drop`, or the support ends.
  [[nodiscard]] double distance(double direction, double drop) const {
    const auto height = [&](double reach) { return density_(mode_ + direction * reach) - peak_; };
    double inside = 0;
    double outside = 0.25;
    double there = height(outside);
    for (; there > -drop; there = height(outside *= 2)) require_bounded(inside = outside);
    // The end of the support is found precisely, since the density need not be small there.
    for (int halving = 0; halving < (is_finite(there) && inside > 0 ? 2 : 40); ++halving) {
      const double middle = (inside + outside) / 2;
      const double value = height(middle);
      if (value > -drop) {
        inside = middle;
      } else {
        outside = middle;
        there = value;
      }
    }
    return is_finite(there) ? outside : inside;
  }

  static void require_bounded(double reach) {
    if (reach > 1e12)
      throw fit_error{"the log density does not fall away, so the posterior is improper"};
  }

  std::function<double(double)> density_;
  double mode_;
  double peak_;
};

/// Running sums of exp(log weight), scaled so that none overflows. NaN counts as weight zero.
inline std::vector<double> cumulative_weights(std::vector<double> logs) {
  double top = -infinity<double>();
  for (const double value : logs) top = std::max(top, value);
  double sum = 0;
  for (double& value : logs) value = sum += value > -infinity<double>() ? exp(value - top) : 0;
  return logs;
}

inline std::size_t pick_by_weight(const std::vector<double>& cumulative, double uniform) {
  return std::lower_bound(cumulative.begin(), cumulative.end() - 1, uniform * cumulative.back()) -
         cumulative.begin();
}

/// The states at the points of a rule, with the running sums of their weights.
template <std::copyable State>
struct state_table {
  std::vector<State> states{};
  std::vector<double> cumulative{};

  [[nodiscard]] const State& pick(double uniform) const {
    return states[pick_by_weight(cumulative, uniform)];
  }
};

}  // namespace smallarea::detail
