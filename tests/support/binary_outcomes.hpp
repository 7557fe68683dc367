#pragma once

#include <smallarea/core/labels.hpp>
#include <support/catch.hpp>
#include <support/stored.hpp>
#include <support/synthetic.hpp>

inline double inverse_logit(double x) { return 1 / (1 + std::exp(-x)); }

/// Synthetic outcomes with these log odds.
inline Eigen::VectorXd draw_outcomes(const Eigen::VectorXd& log_odds,
                                     smallarea::random_stream& random) {
  Eigen::VectorXd y(log_odds.size());
  for (int i = 0; i < y.size(); ++i) y[i] = random.uniform() < inverse_logit(log_odds[i]) ? 1 : 0;
  return y;
}

/// The synthetic survey that lme4 and Stan were given. Nobody in area 1 has the outcome.
struct stored_outcomes {
  stored_outcomes() {
    x << Eigen::VectorXd::Ones(y.size()), file.numbers("x1"), file.numbers("x2");
  }

  smallarea::csv_table file{stored_path("logistic")};
  Eigen::VectorXd y = file.numbers("y");
  Eigen::MatrixXd x{y.size(), 3};
  smallarea::labels areas = file.labels("area");
  smallarea::labels clusters = file.labels("cluster");
};

/// The trapezium rule on a fixed grid, which shares nothing with the library's quadrature.
struct plain_quadrature {
  /// The weights of the effect u, for the normal law times the likelihood of some rows.
  [[nodiscard]] Eigen::ArrayXd weights(double variance, const Eigen::VectorXd& log_odds = {},
                                       const Eigen::VectorXd& y = {}) const {
    Eigen::ArrayXd own = (-grid.square() / (2 * variance)).exp();
    own /= own.sum();
    for (int i = 0; i < y.size(); ++i)
      own *= y[i] == 1 ? chances(log_odds[i]) : chances(-log_odds[i], -1);
    return own;
  }

  [[nodiscard]] Eigen::ArrayXd chances(double log_odds, double sign = 1) const {
    return 1 / (1 + (-log_odds - sign * grid).exp());
  }

  /// The mean of a function of u + v, at each u.
  [[nodiscard]] Eigen::ArrayXd smoothed(const Eigen::ArrayXd& values, double variance) const {
    const Eigen::ArrayXd law = weights(variance);
    const auto last = grid.size() - 1;
    Eigen::ArrayXd result = Eigen::ArrayXd::Zero(grid.size());
    for (long i = 0; i <= last; ++i) {
      for (long j = 0; j <= last; ++j)
        result[i] += law[j] * values[std::clamp(i + j - last / 2, 0L, last)];
    }
    return result;
  }

  Eigen::ArrayXd grid = Eigen::ArrayXd::LinSpaced(241, -12, 12);
};
