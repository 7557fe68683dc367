#pragma once

#include <smallarea/area_level.hpp>
#include <support/synthetic.hpp>

/// Synthetic direct estimates from the Fay-Herriot model, with area variance 0.25.
struct small_areas {
  explicit small_areas(int count = 30, std::uint64_t seed = 5)
      : random{seed},
        rows{std::vector<int>(count, 1), random},
        x{rows.x},
        psi{Eigen::VectorXd::LinSpaced(count, 0.05, 0.5)} {
    redraw();
  }

  void redraw() {
    truth = rows.respond(normal_draws(x.rows(), 0.5, random), 0, random);
    y = truth;
    for (int i = 0; i < y.size(); ++i) y[i] += std::sqrt(psi[i]) * random.normal();
  }

  smallarea::random_stream random;
  households rows;
  Eigen::MatrixXd x;
  Eigen::VectorXd psi, truth, y;
};
