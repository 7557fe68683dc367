#pragma once

#include <smallarea/mcmc/detail/block.hpp>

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

namespace smallarea {

/// Samples from the density's values on a grid.
///
/// For a model with one coordinate, the grid is laid once where the posterior is, and every draw is
/// independent and costs no evaluation. The density must have no second peak behind a deep valley.
/// With more coordinates it is a Gibbs step for each, on a short grid through the current point.
class grid_kernel {
 public:
  /// `block` lists the coordinates to update; by default all.
  explicit grid_kernel(std::vector<index_t> block = {}, int points = 256)
      : block_{std::move(block)}, points_{points} {
    detail::require_at_least("grid_kernel", "points", points, 16);
  }

  template <density_model Model>
  void prepare(const Model& model) {
    random_stream random;
    const typename Model::state start = model.start(random);
    detail::resolve_block(block_, start.position.size());
    if (start.position.size() != 1) return;
    const auto at = [&](double x) { return detail::with_coordinate(model, start, 0, x); };
    const auto grid = std::make_shared<table<Model>>();
    std::vector<double> logs;
    for (const detail::grid_point& point :
         detail::grid_placer{[&](double x) { return at(x).log_density; },
                             static_cast<double>(start.position[0])}
             .place(points_)) {
      logs.push_back(
          static_cast<double>(grid->states.emplace_back(at(point.position)).log_density) +
          std::log(point.width));
    }
    grid->cumulative = detail::cumulative_weights(std::move(logs));
    table_ = grid;
  }

  [[nodiscard]] bool independent() const { return table_ != nullptr; }

  template <density_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    if (independent()) {
      state = static_cast<const table<Model>*>(table_.get())->pick(random.uniform());
      return {};
    }
    detail::resolve_block(block_, state.position.size());
    for (std::size_t i = 0; i < block_.size(); ++i) {
      // The current point's place in the grid is random, which makes the step exact for any
      // spacing.
      constexpr index_t count = 12;
      const double here = state.position[block_[i]];
      const double spacing = tuner_.width(i, 0.5) * (0.5 + random.uniform());
      const index_t own = random.below(count);
      std::vector<typename Model::state> states;
      std::vector<double> logs;
      for (index_t k = 0; k < count; ++k) {
        states.push_back(
            k == own ? state
                     : detail::with_coordinate(model, state, block_[i],
                                               here + static_cast<double>(k - own) * spacing));
        logs.push_back(static_cast<double>(states.back().log_density));
      }
      state = std::move(states[detail::pick_by_weight(detail::cumulative_weights(std::move(logs)),
                                                      random.uniform())]);
      tuner_.learn(i, 0.7 * std::abs(state.position[block_[i]] - here));
    }
    return {};
  }

  void freeze() { tuner_.freeze(); }

 private:
  template <density_model Model>
  using table = detail::state_table<typename Model::state>;

  std::vector<index_t> block_;
  int points_;
  std::shared_ptr<const void> table_;  // For the model that was last prepared.
  detail::width_tuner tuner_;
};

}  // namespace smallarea
