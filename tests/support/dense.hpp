#pragma once

#include <Eigen/Cholesky>
#include <numbers>
#include <vector>

// Textbook formulas on full matrices, to check the library's shortcuts against.

inline Eigen::MatrixXd dense_inverse(const Eigen::MatrixXd& a) {
  return a.llt().solve(Eigen::MatrixXd::Identity(a.rows(), a.cols()));
}

inline double dense_log_determinant(const Eigen::MatrixXd& a) {
  return 2 * a.llt().matrixLLT().diagonal().array().log().sum();
}

inline Eigen::MatrixXd dummies(const std::vector<int>& group) {
  Eigen::MatrixXd z =
      Eigen::MatrixXd::Zero(std::ssize(group), *std::ranges::max_element(group) + 1);
  for (int i = 0; i < z.rows(); ++i) z(i, group[i]) = 1;
  return z;
}

/// Generalised least squares for y ~ N(X beta, V).
struct dense_gls {
  dense_gls(const Eigen::VectorXd& y, const Eigen::MatrixXd& x, const Eigen::MatrixXd& v)
      : precision{dense_inverse(v)} {
    const Eigen::MatrixXd weighted = precision * x;
    covariance = dense_inverse(x.transpose() * weighted);
    hat = covariance * weighted.transpose();
    beta = hat * y;
    projection = precision - weighted * hat;
    scaled_residuals = projection * y;
    const double log_two_pi = std::log(2 * std::numbers::pi);
    log_likelihood =
        -(y.size() * log_two_pi + dense_log_determinant(v) + y.dot(scaled_residuals)) / 2;
    restricted = log_likelihood + (x.cols() * log_two_pi + dense_log_determinant(covariance)) / 2;
  }

  Eigen::MatrixXd precision;
  Eigen::MatrixXd covariance;
  Eigen::MatrixXd hat;  // beta = hat * y
  Eigen::MatrixXd projection;
  Eigen::VectorXd beta;
  Eigen::VectorXd scaled_residuals;  // V^-1 (y - X beta)
  double log_likelihood;
  double restricted;
};
