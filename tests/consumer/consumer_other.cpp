// A second translation unit with every header: a definition that is not inline would fail to link.
// It is compiled for another processor than the first, and shares part of the census engine with
// it.
#include <smallarea/smallarea.hpp>

static_assert(SMALLAREA_VERSION_NUMBER >= 10100);

double observed_rate(const std::vector<double>& welfare, double line) {
  const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(6, 1);
  const smallarea::labels areas{1, 1, 1, 2, 2, 2};
  const auto simulated =
      smallarea::ell(smallarea::fit(smallarea::nested_error{welfare, ones, areas}),
                     smallarea::matrix_census{ones, areas, {.line = 1e6}});
  return simulated.at("1", "fgt0").value * smallarea::fgt(welfare, line, 0);
}
