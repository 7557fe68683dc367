#include <smallarea/core/detail/conditioned_design.hpp>
#include <support/catch.hpp>
#include <support/dense.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;

TEST_CASE("the basis is the design times the transform, however nearly dependent the columns") {
  small_survey data;
  Eigen::MatrixXd x = data.rows.x;
  const double closeness = GENERATE(1.0, 1e-5);
  x.col(2) = x.col(1) + closeness * x.col(2);
  if (GENERATE(false, true)) x.col(0) = data.y;  // No intercept.
  const detail::conditioned_design<double> design{"test", x, {}};
  CHECK(largest_gap(x * design.transform(), design.basis()) < 1e-14 / closeness);
  CHECK(largest_gap(design.to_basis(x), design.basis()) < 1e-14 / closeness);
  CHECK(dense_inverse(design.gram()).maxCoeff() < 1e3);
  if (closeness == 1) {
    CHECK_THAT(dense_log_determinant(design.gram()) + design.log_determinant_offset(),
               near(dense_log_determinant(x.transpose() * x), 1e-12));
  }
}

TEST_CASE("aliased columns are named with what they follow from") {
  const Eigen::MatrixXd base = small_survey{}.rows.x;
  Eigen::MatrixXd x(base.rows(), 6);
  x << base, 0.1 * base.col(1) - base.col(2), 0.3 * base.col(0), 0 * base.col(0);
  const std::vector<std::string> names{"one", "a", "b", "sum", "level", "zero"};
  CHECK_THROWS_WITH((detail::conditioned_design<double>{"test", x, names}),
                    has("'sum' (follows from 'a', 'b'), 'level' (constant), 'zero' (constant)"));
  CHECK_THROWS_WITH((detail::conditioned_design<double>{"test", base.topRows(2), {}}),
                    has("3 coefficients need more than 2 rows") && has("'x2'"));
  x(4, 1) = std::nan("");
  CHECK_THROWS_WITH((detail::conditioned_design<double>{"test", x, names}),
                    has("covariates(4, 1) = nan"));
}

TEST_CASE("the factorisations agree with Eigen's") {
  const Eigen::MatrixXd x = small_survey{}.rows.x;
  const Eigen::MatrixXd a = x.transpose() * x;
  const detail::cholesky<double> factor{a};
  CHECK(largest_gap(factor.inverse(), dense_inverse(a)) < 1e-15);
  CHECK(largest_gap(a * factor.solve(x.row(0)), x.row(0).transpose()) < 1e-14);
  CHECK(!detail::cholesky<double>{-a}.positive());

  const Eigen::MatrixXd singular = x.topRows(6) * x.topRows(6).transpose();
  const auto inverse = detail::invert_semidefinite<double>(singular, singular.diagonal(), 1e-10);
  CHECK(inverse.rank() == 3);
  CHECK(largest_gap(singular * inverse.root * inverse.root.transpose() * singular, singular) <
        1e-12);
}
