#pragma once

#include <smallarea/mcmc/detail/block.hpp>

namespace smallarea {

/// Slice sampling with stepping out and shrinkage (Neal, 2003), one coordinate after another.
class slice_kernel {
 public:
  /// `block` lists the coordinates to update; by default all. Warm-up tunes the width.
  explicit slice_kernel(std::vector<index_t> block = {}, double width = 1)
      : block_{std::move(block)}, first_width_{width} {
    detail::require("slice_kernel", "width", 0, width, number_rule::positive);
  }

  template <density_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    detail::resolve_block(block_, state.position.size());
    for (std::size_t i = 0; i < block_.size(); ++i) {
      const double before = state.position[block_[i]];
      update(model, state, block_[i], tuner_.width(i, first_width_), random);
      tuner_.learn(i, 3 * std::abs(state.position[block_[i]] - before));
    }
    return {};
  }

  void freeze() { tuner_.freeze(); }

 private:
  template <density_model Model>
  static void update(const Model& model, typename Model::state& state, index_t j, double width,
                     random_stream& random) {
    constexpr index_t most_steps = 100;
    const double here = state.position[j];
    const auto level =
        state.log_density + static_cast<typename Model::scalar>(std::log(random.uniform()));
    const auto inside = [&](double x) {
      return detail::with_coordinate(model, state, j, x).log_density >= level;
    };
    double low = here - width * random.uniform();
    double high = low + width;
    index_t steps_down = random.below(most_steps);
    for (index_t steps_up = most_steps - 1 - steps_down; steps_up > 0 && inside(high); --steps_up)
      high += width;
    for (; steps_down > 0 && inside(low); --steps_down) low -= width;
    // The interval closes on the current point, so only rounding could exhaust these attempts.
    for (int attempt = 0; attempt < 200; ++attempt) {
      const double x = low + (high - low) * random.uniform();
      typename Model::state proposal = detail::with_coordinate(model, state, j, x);
      if (proposal.log_density >= level) {
        state = std::move(proposal);
        return;
      }
      (x < here ? low : high) = x;
    }
  }

  std::vector<index_t> block_;
  double first_width_;
  detail::width_tuner tuner_;
};

}  // namespace smallarea
