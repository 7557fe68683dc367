#include <Eigen/SparseCore>
#include <smallarea/unit_level.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("REML and ML solve their dense estimating equations") {
  small_survey data{GENERATE(1U, 2U, 3U)};
  const nested_error_method method = GENERATE(nested_error_method::reml, nested_error_method::ml);
  VectorXd k = VectorXd::Ones(data.y.size());
  if (GENERATE(false, true)) k = (0.3 * data.rows.x.col(1)).array().exp();
  const nested_error model{data.y, data.rows.x, data.rows.area, {.error_scale = k}};
  const auto fitted = fit(model, {.method = method});
  REQUIRE(fitted.converged());
  REQUIRE(!fitted.on_boundary());

  const MatrixXd z = dummies(data.rows.area);
  const MatrixXd between = z * z.transpose();
  const MatrixXd within = k.cwiseAbs2().asDiagonal();
  const dense_gls dense{data.y, data.rows.x,
                        fitted.area_variance() * between + fitted.unit_variance() * within};
  const bool reml = method == nested_error_method::reml;
  for (const MatrixXd& part : {between, within}) {
    CHECK_THAT(dense.scaled_residuals.dot(part * dense.scaled_residuals),
               near(((reml ? dense.projection : dense.precision) * part).trace(), 1e-9));
  }
  const VectorXd effects = fitted.area_variance() * z.transpose() * dense.scaled_residuals;
  CHECK(largest_gap(fitted.coefficients(), dense.beta) < 1e-12);
  CHECK(largest_gap(fitted.covariance(), dense.covariance) < 1e-13);
  CHECK(largest_gap(fitted.area_effects(), effects) < 1e-12);
  CHECK(largest_gap(fitted.residuals(), data.y - data.rows.x * dense.beta - z * effects) < 1e-12);
  CHECK_THAT(fitted.log_likelihood(), near(reml ? dense.restricted : dense.log_likelihood, 1e-12));
  CHECK_THAT(fitted.aic(), near(10 - 2 * fitted.log_likelihood(), 1e-14));

  const dense_gls elsewhere{data.y, data.rows.x, 0.7 * between + 0.2 * within};
  CHECK_THAT(model.log_likelihood(0.7, 0.2), near(elsewhere.log_likelihood, 1e-12));
  CHECK_THAT(model.restricted_log_likelihood(0.7, 0.2), near(elsewhere.restricted, 1e-12));
}

TEST_CASE("Henderson's variances and their covariance are those of two dense quadratic forms") {
  small_survey data;
  const MatrixXd z = dummies(data.rows.area);
  const auto n = data.y.size();
  MatrixXd x(n, 4);
  x << data.rows.x, z * VectorXd::LinSpaced(12, 0, 3).cwiseAbs2();  // An area-level covariate.
  MatrixXd full(n, 14);
  full << z, data.rows.x.rightCols(2);
  const MatrixXd identity = MatrixXd::Identity(n, n);
  const MatrixXd plain = dense_gls{data.y, x, identity}.projection;
  const MatrixXd unit_form = dense_gls{data.y, full, identity}.projection / double(n - 14);
  const MatrixXd area_form =
      (plain - double(n - 4) * unit_form) / (z.transpose() * plain * z).trace();

  const auto fitted =
      fit(nested_error{data.y, x, data.rows.area}, {.method = nested_error_method::henderson});
  CHECK_THAT(fitted.unit_variance(), near(data.y.dot(unit_form * data.y), 1e-11));
  CHECK_THAT(fitted.area_variance(), near(data.y.dot(area_form * data.y), 1e-11));
  const MatrixXd v = fitted.area_variance() * z * z.transpose() + fitted.unit_variance() * identity;
  const auto covariance = [&](const MatrixXd& a, const MatrixXd& b) {
    return 2 * (MatrixXd{a * v} * MatrixXd{b * v}).trace();
  };
  CHECK_THAT(detail::covariance_of_variances(fitted).area,
             near(covariance(area_form, area_form), 1e-10));
  CHECK_THAT(detail::covariance_of_variances(fitted).unit,
             near(covariance(unit_form, unit_form), 1e-10));
  CHECK_THAT(detail::covariance_of_variances(fitted).cross,
             near(covariance(area_form, unit_form), 1e-10));
}

TEST_CASE("no point of a fine grid beats the fit, in many small samples") {
  int on_boundary = 0;
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    random_stream random{seed};
    const households rows{{1, 1, 2, 30, 3, 1}, random};
    const nested_error model{rows.respond(normal_draws(6, 0.4, random), 0.5, random), rows.x,
                             rows.area};
    for (const nested_error_method method : {nested_error_method::reml, nested_error_method::ml}) {
      const auto fitted = fit(model, {.method = method});
      on_boundary += fitted.on_boundary() ? 1 : 0;
      const auto& data = smallarea::detail::access::data(model);
      double best = -1e300;
      for (double ratio = 1e-4; ratio < 1e3; ratio *= 1.3) {
        best = std::max(best, detail::nested_gls{data.design, data.statistics, ratio}.profile(
                                  method == nested_error_method::reml));
      }
      INFO("seed " << seed << ' ' << to_string(method));
      CHECK(fitted.log_likelihood() >= best - 1e-10);
    }
  }
  CHECK(on_boundary > 20);
}

TEST_CASE("the fit does not depend on units, origins or the kind of matrix") {
  small_survey data;
  const auto base = fit(nested_error{data.y, data.rows.x, data.rows.area});
  const auto check = [&](const auto& y, const auto& x, double scale, double tolerance) {
    const auto other = fit(nested_error{y, x, data.rows.area});
    CHECK_THAT(other.area_variance(), near(scale * scale * base.area_variance(), tolerance));
    CHECK(largest_gap(other.area_effects() / scale, base.area_effects()) < tolerance);
  };
  MatrixXd far = data.rows.x;
  far.col(1).array() += 1e9;
  check(data.y, far, 1, 1e-6);
  far.col(0) -= far.col(2);  // Two dummies, and no column of ones.
  check(data.y, far, 1, 1e-6);
  check(1e6 * data.y, 1e-7 * data.rows.x, 1e6, 1e-9);
  check((data.y.array() + 1e8).matrix(), data.rows.x, 1, 1e-6);
  const detail::row_matrix<double> by_rows = data.rows.x;
  const std::vector<double> values(data.y.begin(), data.y.end());
  check(values, by_rows.leftCols(3), 1, 1e-14);
  check(std::span{values}, Eigen::SparseMatrix<double>{data.rows.x.sparseView()}, 1, 1e-14);
}

TEST_CASE("areas on the regression line give a variance of exactly zero, flagged") {
  const std::vector<double> y{1, 3, 0, 4, 1.5, 2.5};
  const nested_error model{y, MatrixXd::Ones(6, 1), {1, 1, 2, 2, 3, 3}};
  const auto fitted =
      fit(model, {.method = GENERATE(nested_error_method::reml, nested_error_method::ml,
                                     nested_error_method::henderson)});
  CHECK(fitted.area_variance() == 0);
  CHECK((fitted.on_boundary() && fitted.converged()));
  CHECK_THAT(summarise(fitted).findings.at(0).message, has("estimated as 0"));
  const area_means means{MatrixXd::Ones(1, 1), {1}};
  CHECK(eblup(fitted, means).rows[0].se > 0);
  const auto resampled = eblup(fitted, means, {.replicates = 40}, residual_kernel{});
  CHECK(resampled.rows[0].se > 0);
  CHECK(resampled.bootstrap.on_boundary > 0);
  CHECK(resampled.bootstrap.failed == 0);
}

TEST_CASE("running out of iterations shows in the result") {
  small_survey data;
  const auto fitted = fit(nested_error{data.y, data.rows.x, data.rows.area}, {.max_iterations = 2});
  CHECK(!fitted.converged());
  CHECK_THAT(summarise(fitted).findings.at(0).message, has("did not converge"));
}

TEST_CASE("known parameters are recovered, with areas of 1 to 5,000 households") {
  random_stream random{4};
  std::vector<int> counts(400, 20);
  counts[0] = 1;
  counts[1] = 5000;
  const households rows{counts, random};
  const fit_summary summary = summarise(fit(
      nested_error{rows.respond(normal_draws(400, 0.2, random), 0.5, random), rows.x, rows.area}));
  const std::array truth{2.0, 0.4, -0.3, 0.04, 0.25};
  for (int i = 0; i < 5; ++i) {
    const parameter_summary& found = i < 3 ? summary.coefficients[i] : summary.parameters[i - 3];
    CHECK_THAT(found.estimate, WithinAbs(truth[i], 4 * *found.se));
  }
}

TEST_CASE("data that cannot identify the model are refused") {
  const std::vector<double> y{1, 3, 2, 7};
  const MatrixXd ones = MatrixXd::Ones(4, 1);
  CHECK_THROWS_WITH((nested_error{y, ones, {1, 2, 3, 4}}), has("cannot be told apart"));
  CHECK_THROWS_WITH((nested_error{y, ones, {1, 1, 1, 1}}),
                    has("nothing to estimate the area variance"));
  CHECK_THROWS_WITH((nested_error{y, ones, {1, 1, 2}}), has("areas has length 3; expected 4"));
  CHECK_THROWS_WITH((nested_error{std::vector{5.0, 5.0, 5.0, 5.0}, ones, {1, 1, 2, 2}}),
                    has("exactly"));
  CHECK_THROWS_WITH((nested_error{y, ones, {1, 1, 2, 2}, {.error_scale = 0.0}}),
                    has("error_scale[0] = 0"));
  CHECK_THROWS_WITH((nested_error{std::vector{1.0, 0.0, -2.5, 3.0},
                                  ones,
                                  {1, 1, 2, 2},
                                  {.transformation = log_transformation{}}}),
                    has("2 values are not; the minimum is -2.5") && has("{transform = log-shift}"));
}
