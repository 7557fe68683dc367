#pragma once

#include <memory>
#include <smallarea/mcmc/detail/block.hpp>
#include <smallarea/mcmc/detail/density_grid.hpp>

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
