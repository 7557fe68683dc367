#include <smallarea/smallarea.hpp>

double observed_rate(const std::vector<double>& welfare, double line);

int main() {
  // Two areas that mirror each other about the line, so that exactly half of all are poor.
  const std::vector<double> welfare{7, 8, 9, 11, 12, 13};
  const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(6, 1);
  const smallarea::labels areas{"a", "a", "a", "b", "b", "b"};
  const auto fitted = smallarea::fit(smallarea::nested_error{welfare, ones, areas});
  const smallarea::matrix_census census{ones, areas, {.line = 10.0}};
  const auto results = calibrated(
      empirical_best(fitted, census, {.overall = true, .textbook = true}), fitted, {.line = 10.0});
  const bool right =
      std::abs(results.at("all", "fgt0").value - observed_rate(welfare, 10)) < 1e-9 &&
      results.at("a", "fgt0").value > 0.9 && results.at("a", "fgt0").se > 0;
  return right ? 0 : 1;
}
