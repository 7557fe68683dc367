#include <smallarea/unit_level.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("the EBLUP and its Prasad-Rao MSE match dense formulas for a finite population") {
  small_survey data;
  const VectorXd k = (0.3 * data.rows.x.col(1)).array().exp();
  const auto fitted = fit(nested_error{data.y, data.rows.x, data.rows.area, {.error_scale = k}});
  const MatrixXd z = dummies(data.rows.area);
  const std::array<MatrixXd, 2> parts{z * z.transpose(), k.cwiseAbs2().asDiagonal()};
  const Eigen::Vector2d variances{fitted.area_variance(), fitted.unit_variance()};
  const auto covariance = [&](const Eigen::Vector2d& at) -> MatrixXd {
    return at[0] * parts[0] + at[1] * parts[1];
  };
  const MatrixXd v = covariance(variances);
  const dense_gls dense{data.y, data.rows.x, v};
  MatrixXd information(2, 2);
  for (int i = 0; i < 4; ++i) {
    information(i) =
        (MatrixXd{dense.precision * parts[i / 2]} * MatrixXd{dense.precision * parts[i % 2]})
            .trace() /
        2;
  }

  const int area = GENERATE(0, 3, 6);
  const double size = 40;
  const double rest = size - z.col(area).sum();
  const VectorXd rest_mean = Eigen::Vector3d{1, 0.5, 0.2};
  const VectorXd mean = (data.rows.x.transpose() * z.col(area) + rest * rest_mean) / size;
  const estimate<double> got =
      eblup(fitted, area_means{mean.transpose(), {area}, {.population = size, .error_scale = 1.2}})
          .rows.at(0);

  // The predictor of the unsampled households' mean is weights' y.
  const auto gain = [&](const Eigen::Vector2d& at) -> VectorXd {
    return at[0] * dense_inverse(covariance(at)) * z.col(area);
  };
  const VectorXd weights =
      gain(variances) +
      dense.hat.transpose() * (rest_mean - data.rows.x.transpose() * gain(variances));
  CHECK_THAT(got.value, near((z.col(area).dot(data.y) + rest * weights.dot(data.y)) / size, 1e-12));
  MatrixXd slopes(data.y.size(), 2);
  for (int i = 0; i < 2; ++i) {
    const Eigen::Vector2d step = 1e-6 * Eigen::Vector2d::Unit(i);
    slopes.col(i) = (gain(variances + step) - gain(variances - step)) / 2e-6;
  }
  const double g3 =
      (MatrixXd{slopes.transpose() * v * slopes} * dense_inverse(information)).trace();
  const double known = weights.dot(v * weights) +
                       variances[0] * (1 - 2 * weights.dot(z.col(area))) +
                       variances[1] * 1.44 / rest;
  CHECK_THAT(*got.se, near(rest / size * std::sqrt(known + 2 * g3), 1e-8));
}

TEMPLATE_TEST_CASE("with many areas every kernel's bootstrap MSE is near Prasad and Rao's", "",
                   parametric_kernel, residual_kernel, wild_kernel) {
  random_stream random{9};
  const households rows{std::vector<int>(150, 12), random};
  const auto fitted = fit(
      nested_error{rows.respond(normal_draws(150, 0.25, random), 0.5, random), rows.x, rows.area});
  std::vector<int> areas(160);
  std::iota(areas.begin(), areas.end(), 0);
  const area_means means{rows.x.topRows(160), areas, {.population = 50.0}};
  const auto analytic = eblup(fitted, means);
  const auto resampled = eblup(fitted, means, {.replicates = 200}, TestType{});
  moments ratio;
  for (int d = 0; d < 160; ++d) {
    REQUIRE(resampled.rows[d].value == analytic.rows[d].value);
    ratio.add(std::pow(*resampled.rows[d].se / *analytic.rows[d].se, 2));
  }
  CHECK_THAT(1, ratio.band());
  CHECK(analytic.rows[159].n == 0);
  CHECK(analytic.rows[159].se > analytic.rows[0].se);
}

TEST_CASE("a fully enumerated area is known exactly, and impossible means are refused") {
  small_survey data;
  const nested_error model{data.y, data.rows.x, data.rows.area};
  const auto fitted = fit(model);
  const MatrixXd row = data.rows.x.topRows(1);
  const auto whole = eblup(fitted, area_means{row, {0}, {.population = 1.0}});
  CHECK_THAT(whole.rows[0].value, near(data.y[0], 1e-14));
  CHECK(whole.rows[0].se == 0);
  CHECK_THAT(whole.findings.at(0).message, has("get no estimate: '1', '2'"));
  CHECK_THROWS_WITH(eblup(fitted, area_means{row, {1}, {.population = 5.0}}),
                    has("population of 5 but a sample of 9"));
  CHECK_THROWS_WITH(eblup(fitted, area_means{row.leftCols(2), {1}}), has("length 2; expected 3"));
  CHECK_THROWS_WITH((area_means{data.rows.x.topRows(2), {1, 1}}), has("'1' has 2 rows"));
  const nested_error logged{
      data.welfare, data.rows.x, data.rows.area, {.transformation = log_transformation{}}};
  CHECK_THROWS_WITH(eblup(fit(logged), area_means{row, {1}}), has("transformed response"));
}
