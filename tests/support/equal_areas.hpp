#pragma once

#include <smallarea/choice/model_choice.hpp>
#include <support/synthetic.hpp>

/// A synthetic survey of equal areas, whose log welfare follows the nested-error model but for
/// what `error` does to each household's standard normal error.
struct equal_areas {
  using error_law = std::function<double(double normal, const households& rows, int row)>;

  equal_areas(int areas, int each, std::uint64_t seed, const error_law& error = {})
      : random{seed}, rows{std::vector<int>(areas, each), random} {
    welfare = rows.respond(normal_draws(areas, 0.2, random), 0, random);
    for (int row = 0; row < welfare.size(); ++row) {
      const double normal = random.normal();
      welfare[row] = std::exp(welfare[row] + 0.5 * (error ? error(normal, rows, row) : normal));
    }
  }

  [[nodiscard]] smallarea::term_design<double> design() const {
    return {rows.x, {{"x1", {1}}, {"x2", {2}}}};
  }

  static constexpr double line = 5;
  smallarea::random_stream random;
  households rows;
  Eigen::VectorXd welfare;
};
