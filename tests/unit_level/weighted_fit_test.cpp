#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/unit_level.hpp>
#include <support/catch.hpp>
#include <support/dense.hpp>
#include <support/stored.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// small_survey with unequal weights, and the dense matrices of the weighted methods.
struct weighted_survey : small_survey {
  weighted_survey() {
    for (double& value : w) value = 0.5 + 3 * random.uniform();
    w /= w.mean();
  }

  [[nodiscard]] nested_error_fit<double> fit_by(nested_error_method method,
                                                bool alpha = false) const {
    return fit(
        nested_error{
            y, x, rows.area, {.weight = 40 * w, .alpha_covariates = x.leftCols(alpha ? 2 : 0)}},
        {.method = method});
  }

  /// Takes each area's mean with weights a.
  [[nodiscard]] MatrixXd averager(const VectorXd& a) const {
    return (z.transpose() * a).cwiseInverse().asDiagonal() * z.transpose() * a.asDiagonal();
  }

  [[nodiscard]] VectorXd least_squares_residuals() const {
    return y - x * dense_gls{y, x, w.cwiseInverse().asDiagonal()}.beta;
  }

  /// You and Rao's estimator as a matrix that acts on y, and gamma.
  [[nodiscard]] std::pair<MatrixXd, VectorXd> you_rao(double area, const VectorXd& unit) const {
    const VectorXd a = w.cwiseQuotient(unit);
    const VectorXd noise = (z.transpose() * w.cwiseAbs2()).array() / (z.transpose() * w).array() /
                           (z.transpose() * a).array();
    const VectorXd gamma = area / (area + noise.array());
    const MatrixXd kappa = a.asDiagonal() * (x - z * gamma.asDiagonal() * averager(a) * x);
    return {dense_inverse(kappa.transpose() * x) * kappa.transpose(), gamma};
  }

  VectorXd w{82};
  MatrixXd x = rows.x;
  MatrixXd z = dummies(rows.area);
};

}  // namespace

TEST_CASE_METHOD(weighted_survey, "the pseudo-EBLUP and the alpha model match dense formulas") {
  const bool alpha = GENERATE(false, true);
  const auto fitted = fit_by(nested_error_method::henderson, alpha);
  CHECK_THAT(fitted.area_variance(),
             near(fit(nested_error{y, x, rows.area}, {.method = nested_error_method::henderson})
                      .area_variance(),
                  1e-12));
  VectorXd unit = VectorXd::Constant(82, fitted.unit_variance());
  if (alpha) {
    // The first household is alone in its area.
    const VectorXd counts = z * z.colwise().sum().transpose();
    const VectorXd u = least_squares_residuals();
    const Eigen::ArrayXd squares = ((u - z * averager(VectorXd::Ones(82)) * u).array().square() *
                                    counts.array() / (counts.array() - 1))
                                       .tail(81);
    const VectorXd logits = (squares / (1.05 * squares.maxCoeff() - squares)).log();
    const dense_gls line{logits, x.bottomLeftCorner(81, 2),
                         (w.tail(81).mean() * w.tail(81).cwiseInverse()).asDiagonal()};
    const Eigen::ArrayXd c = (x.leftCols(2) * line.beta).array().exp();
    const VectorXd shape =
        c / (1 + c) + logits.dot(line.scaled_residuals) / 79 / 2 * c * (1 - c) / (1 + c).cube();
    unit = fitted.unit_variance() * shape / (w.dot(shape) / 82);
    CHECK(largest_gap(fitted.error_scale().cwiseAbs2() * fitted.unit_variance(), unit) < 1e-12);
  }
  const auto [hat, gamma] = you_rao(fitted.area_variance(), unit);
  const MatrixXd v = fitted.area_variance() * z * z.transpose() + MatrixXd{unit.asDiagonal()};
  const MatrixXd predictor = gamma.asDiagonal() * averager(w.cwiseQuotient(unit));
  CHECK(largest_gap(fitted.coefficients(), hat * y) < 1e-12);
  CHECK(largest_gap(fitted.covariance(), hat * v * hat.transpose()) < 1e-13);
  CHECK(largest_gap(fitted.area_effects(), predictor * (y - x * hat * y)) < 1e-12);
  CHECK(largest_gap(
            smallarea::detail::access::parameters(fitted).effect_variance,
            (fitted.area_variance() - (predictor * v * predictor.transpose()).diagonal().array())
                .matrix()) < 1e-13);
}

TEST_CASE_METHOD(
    weighted_survey,
    "weighted Henderson is unbiased: its sums of squares equal their dense expectations") {
  const auto fitted = fit_by(nested_error_method::henderson_weighted);
  const MatrixXd v = fitted.area_variance() * z * z.transpose() +
                     fitted.unit_variance() * MatrixXd::Identity(82, 82);
  MatrixXd full(82, 14);
  full << z, x.rightCols(2);
  for (const MatrixXd& columns : {x, full}) {
    const MatrixXd form = dense_gls{y, columns, w.cwiseInverse().asDiagonal()}.projection;
    CHECK_THAT(y.dot(form * y), near((form * v).trace(), 1e-11));
  }
}

TEST_CASE_METHOD(weighted_survey, "IWEE is where its published iteration ends") {
  const VectorXd delta = averager(w).rowwise().squaredNorm();
  double area = 1;
  double unit = 1;
  VectorXd beta;
  for (int step = 0; step < 300; ++step) {
    const auto [hat, gamma] = you_rao(area, VectorXd::Constant(82, unit));
    beta = hat * y;
    const VectorXd means = averager(w) * (y - x * beta);
    unit = w.dot((y - x * beta - z * means).cwiseAbs2()) /
           (1 - delta.array()).matrix().dot(z.transpose() * w);
    area = ((gamma.array() * means.array()).square() + area * (gamma.array() - 1).square() +
            unit * delta.array() * gamma.array().square())
               .mean();
  }
  const auto fitted = fit_by(nested_error_method::iwee);
  CHECK_THAT(fitted.area_variance(), near(area, 1e-9));
  CHECK_THAT(fitted.unit_variance(), near(unit, 1e-9));
  CHECK(largest_gap(fitted.coefficients(), beta) < 1e-9);
}

TEST_CASE_METHOD(weighted_survey, "ELL's fit and survey regression match dense formulas") {
  const auto fitted = fit_by(nested_error_method::ell, GENERATE(false, true));
  const VectorXd u = least_squares_residuals();
  const Eigen::ArrayXd n = z.colwise().sum();
  const Eigen::ArrayXd share = z.transpose() * w / 82;
  const Eigen::ArrayXd means = averager(VectorXd::Ones(82)) * u;
  const Eigen::ArrayXd squares = z.transpose() * (u - z * means.matrix()).cwiseAbs2();
  const Eigen::ArrayXd tau = (n > 1).select(squares / n / (n - 1), squares.sum() / 70);
  const double area =
      (share * ((means - (share * means).sum()).square() - (1 - share) * tau)).sum() /
      (share * (1 - share)).sum();
  CHECK_THAT(fitted.area_variance(), near(area, 1e-12));
  CHECK_THAT(fitted.unit_variance(), near(w.dot(u.cwiseAbs2()) / 79 - area, 1e-12));
  const MatrixXd v =
      area * z * z.transpose() +
      MatrixXd{(fitted.unit_variance() * fitted.error_scale().cwiseAbs2()).asDiagonal()};
  const MatrixXd left = x.transpose() * w.asDiagonal() * dense_inverse(v);
  const MatrixXd square = left * x;
  const MatrixXd hat = dense_inverse(square.transpose() * square) * square.transpose() * left;
  CHECK(largest_gap(fitted.coefficients(), hat * y) < 1e-10);
  CHECK(largest_gap(fitted.covariance(), hat * v * hat.transpose()) < 1e-11);

  const MatrixXd scores = dense_gls{y, x, w.cwiseInverse().asDiagonal()}.hat * u.asDiagonal() * z;
  const survey_regression regression{survey_design<double>{82, {.weight = w, .psu = rows.area}}, y,
                                     x};
  CHECK(largest_gap(regression.covariance(), 12.0 / 11 * scores * scores.transpose()) < 1e-13);
  CHECK(largest_gap(fit_by(nested_error_method::gsr).covariance(), regression.covariance()) <
        1e-13);
  CHECK(largest_gap(x * fit_by(nested_error_method::gsr).coefficients(), y - u) < 1e-12);
  const survey_regression later{survey_design<double>{82, {.weight = w, .psu = rows.area}},
                                y + 0.1 * x.col(1), x};
  CHECK_THAT(compare_coefficients(regression, later)[1].statistic,
             near(0.1 / std::sqrt(2 * regression.covariance()(1, 1)), 1e-10));
}

TEST_CASE_METHOD(weighted_survey,
                 "with equal weights each weighted method gives its unweighted form") {
  using enum nested_error_method;
  w.setOnes();
  const nested_error plain{y, x, rows.area};
  const area_means means{x.topRows(2), {3, 99}};
  for (const nested_error_method method :
       {reml, ml, henderson, henderson_weighted, iwee, ell, gsr}) {
    INFO(to_string(method));
    const auto weighted = fit_by(method);
    const auto expected = fit(plain, {.method = method == henderson_weighted ? henderson : method});
    CHECK_THAT(weighted.area_variance(), near(expected.area_variance(), 1e-10));
    CHECK_THAT(*eblup(weighted, means).rows[0].se, near(*eblup(expected, means).rows[0].se, 1e-10));
    const MatrixXd v = (method == gsr ? 0 : weighted.area_variance()) * z * z.transpose() +
                       weighted.unit_variance() * MatrixXd::Identity(82, 82);
    CHECK(largest_gap(weighted.coefficients(), dense_gls{y, x, v}.beta) < 1e-12);
  }
}

TEST_CASE("the two-fold fit agrees with lme4") {
  const smallarea::csv_table data{stored_path("three_level")};
  const labels cells = detail::nest_labels(data.labels("area"), data.labels("group"));
  MatrixXd x = MatrixXd::Ones(data.rows(), 3);
  x.col(1) = data.numbers("x");
  x.col(2) = (data.numbers("line").array() == 1200).cast<double>();
  const nested_error_method method = GENERATE(nested_error_method::reml, nested_error_method::ml);
  const auto fitted =
      fit(nested_error{data.numbers("y"),
                       x,
                       cells,
                       {.transformation = log_transformation{}, .clusters = data.labels("psu")}},
          {.method = method});
  const auto want = stored_values("three_level_expected", std::string{to_string(method)});
  CHECK(fitted.converged());
  CHECK_THAT(fitted.area_variance(), near(want.at("area"), 1e-6));
  CHECK_THAT(fitted.cluster_variance(), near(want.at("cluster"), 1e-6));
  CHECK_THAT(fitted.unit_variance(), near(want.at("unit"), 1e-6));
  CHECK_THAT(fitted.log_likelihood(), near(want.at("log_likelihood"), 1e-9));
  for (int j = 0; j < 3; ++j) {
    CHECK_THAT(fitted.coefficients()[j], near(want.at("beta" + std::to_string(j)), 1e-6));
    CHECK_THAT(fitted.standard_errors()[j], near(want.at("se" + std::to_string(j)), 1e-6));
  }
  CHECK_THROWS_WITH((nested_error{data.numbers("y"), x, cells, {.clusters = cells}}),
                    has("every area has one cluster"));
}

TEST_CASE("the two-fold model with weights and error scales matches dense formulas") {
  random_stream random{5};
  const households rows{std::vector<int>(10, 12), random};
  VectorXd y = rows.respond(normal_draws(10, 0.5, random), 0.5, random);
  const std::vector<double> shared = normal_draws(30, 0.5, random);
  std::vector<int> cluster(120);
  VectorXd w(120);
  VectorXd k(120);
  for (int i = 0; i < 120; ++i) {
    y[i] += shared[cluster[i] = i / 4];
    w[i] = 1 + 4 * random.uniform();
    k[i] = 0.7 + random.uniform();
  }
  const auto fit_with = [&](const VectorXd& weights) {
    nested_error_options<double> options{.clusters = cluster};
    options.error_scale = k;
    if (weights.size() > 0) options.weight = weights;
    return fit(nested_error{y, rows.x, rows.area, options});
  };
  const nested_error_fit<double> plain = fit_with({});
  REQUIRE(!plain.on_boundary());
  const MatrixXd areas = dummies(rows.area);
  const MatrixXd clusters = dummies(cluster);
  const MatrixXd errors = plain.unit_variance() * k.cwiseAbs2().asDiagonal();
  const MatrixXd within = errors + plain.cluster_variance() * clusters * clusters.transpose();
  const MatrixXd v = within + plain.area_variance() * areas * areas.transpose();
  const dense_gls gls{y, rows.x, v};
  CHECK(largest_gap(plain.coefficients(), gls.beta) < 1e-10);
  CHECK_THAT(plain.log_likelihood(), near(gls.restricted, 1e-10));

  // Each effect is conditioned on a weighted mean, and the residuals that are left are orthogonal
  // to the weighted covariates.
  const auto averager = [](const MatrixXd& z, const VectorXd& a) -> MatrixXd {
    return (z.transpose() * a).cwiseInverse().asDiagonal() * z.transpose() * a.asDiagonal();
  };
  const auto shrinkage = [](double variance, const MatrixXd& mean,
                            const MatrixXd& noise) -> VectorXd {
    return variance / (variance + MatrixXd{mean * noise * mean.transpose()}.diagonal().array());
  };
  const VectorXd a = w.cwiseQuotient(k.cwiseAbs2());
  const VectorXd own = shrinkage(plain.cluster_variance(), averager(clusters, a), errors);
  const MatrixXd area_mean = averager(areas, a.array() * (1 - (clusters * own).array()));
  const MatrixXd effect =
      shrinkage(plain.area_variance(), area_mean, within).asDiagonal() * area_mean;
  const MatrixXd all = MatrixXd::Identity(120, 120);
  const MatrixXd equations = rows.x.transpose() * a.asDiagonal() *
                             (all - clusters * own.asDiagonal() * averager(clusters, a)) *
                             (all - areas * effect);
  const MatrixXd hat = dense_inverse(equations * rows.x) * equations;
  const nested_error_fit<double> weighted = fit_with(w);
  CHECK(largest_gap(weighted.coefficients(), hat * y) < 1e-10);
  CHECK(largest_gap(weighted.covariance(), hat * v * hat.transpose()) < 1e-10);
  CHECK(largest_gap(weighted.area_effects(), effect * (y - rows.x * hat * y)) < 1e-10);
}

TEST_CASE_METHOD(weighted_survey, "the other forms of the alpha model solve their own equations") {
  const auto variances = [&](variance_form form) -> VectorXd {
    nested_error_options<double> options{.alpha_covariates = x.leftCols(2)};
    options.alpha_form = form;
    const nested_error_fit<double> fitted = fit(nested_error{y, x, rows.area, options});
    return (fitted.unit_variance() * fitted.error_scale().cwiseAbs2()).tail(81);
  };
  w.setOnes();
  const VectorXd u = least_squares_residuals();
  const Eigen::ArrayXd squares = (u - z * averager(w) * u).tail(81).array().square();
  const MatrixXd covariates = x.bottomLeftCorner(81, 2);

  const double bound = 1.05 * squares.maxCoeff();
  const VectorXd logits = (squares / (bound - squares)).log();
  const dense_gls line{logits, covariates, MatrixXd::Identity(81, 81)};
  const Eigen::ArrayXd c = (covariates * line.beta).array().exp();
  const VectorXd printed = bound * (c / (1 + c) + logits.dot(line.scaled_residuals) / 79 / 2 * c *
                                                      (1 - c) / (1 + c).cube());
  CHECK(largest_gap(variances(variance_form::ell), printed) < 1e-12);

  // The log-linear form: a gamma regression by Newton's method, then the plain fit with those
  // scales, and both once more.
  const Eigen::ArrayXd counts = VectorXd{z * z.colwise().sum().transpose()}.tail(81);
  VectorXd residuals = u;
  VectorXd expected;
  for (int pass = 0; pass < 2; ++pass) {
    const Eigen::ArrayXd own =
        (residuals - z * averager(w) * residuals).tail(81).array().square() * counts / (counts - 1);
    VectorXd alpha = VectorXd::Zero(2);
    alpha[0] = std::log(own.mean());
    for (int step = 0; step < 30; ++step) {
      const VectorXd ratios = own / (covariates * alpha).array().exp();
      alpha += dense_inverse(covariates.transpose() * ratios.asDiagonal() * covariates) *
               covariates.transpose() * (ratios - VectorXd::Ones(81));
    }
    const VectorXd scales = (x.leftCols(2) * alpha / 2).array().exp();
    const nested_error_fit<double> scaled =
        fit(nested_error{y, x, rows.area, {.error_scale = scales}});
    residuals = y - x * scaled.coefficients();
    expected = scaled.unit_variance() * scales.cwiseAbs2().tail(81);
  }
  CHECK(largest_gap(variances(variance_form::log_linear).cwiseQuotient(expected),
                    VectorXd::Ones(81)) < 1e-4);
}

TEST_CASE("a fitted lambda maximises the dense scaled likelihood") {
  const small_survey data;
  const VectorXd y = (data.y.array() + 3).square();
  const MatrixXd z = dummies(data.rows.area);
  const transformation<double> scale = GENERATE(transformation<double>{box_cox_transformation{}},
                                                transformation<double>{dual_transformation{}},
                                                transformation<double>{log_shift_transformation{}});
  const auto height = [&](double lambda) {
    const transformation<double> fixed = scale.with_lambda(lambda);
    const auto forward = [&](const VectorXd& values) -> VectorXd {
      return values.unaryExpr([&](double value) { return fixed.forward(value); });
    };
    const VectorXd slopes = (forward(y.array() + 1e-4) - forward(y.array() - 1e-4)) / 2e-4;
    const VectorXd scaled = forward(y) / std::exp(slopes.array().log().mean());
    const auto fitted = fit(nested_error{scaled, data.rows.x, data.rows.area});
    return dense_gls{scaled, data.rows.x,
                     fitted.area_variance() * z * z.transpose() +
                         fitted.unit_variance() * MatrixXd::Identity(82, 82)}
        .restricted;
  };
  const nested_error model{y, data.rows.x, data.rows.area, {.transformation = scale}};
  const double lambda = model.transformation().lambda();
  INFO(lambda);
  CHECK(height(lambda) > height(0.99 * lambda));
  if (lambda < (y.maxCoeff() - y.minCoeff()) / 2 - 1e-9)
    CHECK(height(lambda) > height(1.01 * lambda));
  CHECK_THAT(detail::lambda_search(smallarea::detail::access::data(model).design, scale, y)
                 .refit(0.9 * lambda),
             near(lambda, 0.05));
}
