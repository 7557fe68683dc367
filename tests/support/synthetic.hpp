#pragma once

#include <smallarea/core/matrix.hpp>
#include <smallarea/core/random.hpp>
#include <vector>

// The tests of estimators then call the compiled ones, and do not instantiate them again.
#if defined(SMALLAREA_COMPILED)
#include <smallarea/instances.hpp>
#endif

/// Synthetic households from the nested-error model, with an intercept and two covariates.
struct households {
  Eigen::MatrixXd x;
  std::vector<int> area;

  households(const std::vector<int>& counts, smallarea::random_stream& random) {
    for (int d = 0; d < std::ssize(counts); ++d) area.insert(area.end(), counts[d], d);
    x.resize(std::ssize(area), 3);
    for (int i = 0; i < x.rows(); ++i) {
      x.row(i) << 1, random.normal() + 0.3 * std::sin(area[i]), random.uniform() < 0.4 ? 1 : 0;
    }
  }

  /// 2 + 0.4 x1 - 0.3 x2 + u + e.
  [[nodiscard]] Eigen::VectorXd respond(const std::vector<double>& effects, double unit_sd,
                                        smallarea::random_stream& random) const {
    Eigen::VectorXd y = x * Eigen::Vector3d{2, 0.4, -0.3};
    for (int i = 0; i < y.size(); ++i) y[i] += effects[area[i]] + unit_sd * random.normal();
    return y;
  }
};

inline std::vector<double> normal_draws(int count, double sd, smallarea::random_stream& random) {
  std::vector<double> draws(count);
  for (double& draw : draws) draw = sd * random.normal();
  return draws;
}

/// A small unbalanced survey of twelve areas, one of them with a single household.
struct small_survey {
  explicit small_survey(std::uint64_t seed = 7, double area_sd = 0.4)
      : random{seed},
        rows{{1, 9, 4, 12, 3, 7, 15, 2, 6, 10, 5, 8}, random},
        effects{normal_draws(12, area_sd, random)},
        y{rows.respond(effects, 0.5, random)},
        welfare{y.array().exp()} {}

  smallarea::random_stream random;
  households rows;
  std::vector<double> effects;
  Eigen::VectorXd y;
  Eigen::VectorXd welfare;
};

template <class A, class B>
double largest_gap(const A& a, const B& b) {
  return (a - b).cwiseAbs().maxCoeff();
}
