// What the Fay-Herriot consumer's compilation is compared with.
#include <Eigen/Dense>
#include <boost/math/distributions/normal.hpp>

double upper_limit(const Eigen::VectorXd& y, const Eigen::MatrixXd& x) {
  const Eigen::MatrixXd gram = x.transpose() * x;
  const Eigen::VectorXd beta = x.colPivHouseholderQr().solve(y);
  const Eigen::VectorXd variance = gram.ldlt().solve(Eigen::VectorXd::Unit(x.cols(), 0));
  return beta[0] + quantile(boost::math::normal{}, 0.975) * std::sqrt(variance[0]);
}
