#include <smallarea/area_level.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/small_areas.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

const std::vector<fay_herriot_method> area_methods{
    fay_herriot_method::reml,       fay_herriot_method::ml,     fay_herriot_method::fh,
    fay_herriot_method::prasad_rao, fay_herriot_method::amrl,   fay_herriot_method::ampl,
    fay_herriot_method::amrl_yl,    fay_herriot_method::ampl_yl};

}  // namespace

TEST_CASE("each estimate of the area variance satisfies its dense definition") {
  const small_areas data;
  const fay_herriot_method method = GENERATE(from_range(area_methods));
  const fay_herriot model{data.y, data.psi, data.x};
  const auto fitted = fit(model, {.method = method});
  const double a = fitted.area_variance();
  const auto dense = [&](double at) {
    return dense_gls{data.y, data.x, (data.psi.array() + at).matrix().asDiagonal()};
  };
  const std::string name{to_string(method)};
  INFO(name);
  if (method == fay_herriot_method::fh) {
    CHECK_THAT(data.y.dot(dense(a).scaled_residuals), near(27, 1e-9));
  } else if (method == fay_herriot_method::prasad_rao) {
    const MatrixXd m = dense_gls{data.y, data.x, MatrixXd::Identity(30, 30)}.projection;
    CHECK_THAT(a, near((data.y.dot(m * data.y) - m.diagonal().dot(data.psi)) / 27, 1e-12));
  } else {
    const auto criterion = [&](double at) {
      const double adjustment = name.ends_with("yl")
                                    ? std::log(std::atan((at / (data.psi.array() + at)).sum())) / 30
                                : name[0] == 'a' ? std::log(at)
                                                 : 0;
      return (name == "reml" || name.starts_with("amrl") ? dense(at).restricted
                                                         : dense(at).log_likelihood) +
             adjustment;
    };
    CHECK_THAT((criterion(a + 1e-5) - criterion(a - 1e-5)) / 2e-5, WithinAbs(0, 1e-6));
  }
  CHECK(largest_gap(fitted.coefficients(), dense(a).beta) < 1e-12);
  CHECK(largest_gap(fitted.covariance(), dense(a).covariance) < 1e-13);
  CHECK_THAT(fitted.aic(), near(8 - 2 * dense(a).log_likelihood, 1e-12));
  CHECK_THAT(model.restricted_log_likelihood(a), near(dense(a).restricted, 1e-12));
  CHECK_THAT(uncalibrated(fitted).rows[11].value,
             near(data.y[11] - data.psi[11] * dense(a).scaled_residuals[11], 1e-12));
}

TEST_CASE("the analytic MSE is unbiased for the true MSE, in sampled and unsampled areas") {
  small_areas data{70};
  const fay_herriot_method method = GENERATE(from_range(area_methods));
  std::array<moments, 2> excess;
  for (int round = 0; round < 1500; ++round) {
    data.redraw();
    data.y.head(10).setConstant(std::nan(""));
    const auto results =
        uncalibrated(fit(fay_herriot{data.y, data.psi, data.x}, {.method = method}));
    std::array<double, 2> sums{};
    for (int i = 0; i < 70; ++i)
      sums[i < 10] +=
          std::pow(*results.rows[i].se, 2) - std::pow(results.rows[i].value - data.truth[i], 2);
    for (int i = 0; i < 2; ++i) excess[i].add(sums[i]);
  }
  INFO(to_string(method));
  for (int i = 0; i < 2; ++i) CHECK_THAT(0, excess[i].band());
}

TEST_CASE("the bootstrap MSE agrees with the analytic one on every scale") {
  small_areas data{300};
  const area_transformation scale =
      GENERATE(area_transformation::none, area_transformation::log, area_transformation::arcsin,
               area_transformation::logit);
  VectorXd y = 0.15 * data.y.array() + 0.4;
  VectorXd variance = 0.0225 * data.psi;
  if (scale == area_transformation::log) variance.array() *= (y = y.array().exp()).array().square();
  if (scale == area_transformation::arcsin) {
    y = y.array().sin().square();
    variance.array() *= 4 * y.array() * (1 - y.array());
  }
  if (scale == area_transformation::logit) {
    y = 1 / (1 + (-y.array()).exp());
    variance.array() *= (y.array() * (1 - y.array())).square();
  }
  y.head(20).setConstant(std::nan(""));
  const auto fitted = fit(fay_herriot{y, variance, data.x, {.transformation = scale}});
  const auto analytic = uncalibrated(fitted);
  const auto resampled = eblup(fitted, {.replicates = 50});
  moments ratio;
  for (int i = 0; i < 300; ++i) {
    ratio.add(std::pow(*resampled.rows[i].se / *analytic.rows[i].se, 2));
    REQUIRE((analytic.rows[i].lower < analytic.rows[i].value &&
             analytic.rows[i].value < analytic.rows[i].upper));
  }
  CHECK_THAT(1, ratio.band());
}

TEST_CASE("the arcsine scale's return counts the mass beyond its ends") {
  for (const double mean : {-0.2, 0.05, 0.8, 1.5, 2.5}) {
    double sum = 0;
    for (double v = -9; v < 9; v += 1e-4)
      sum +=
          std::pow(std::sin(std::clamp(mean + 0.3 * v, 0.0, M_PI / 2)), 2) * std::exp(-v * v / 2);
    CHECK_THAT(detail::returned_mean(area_transformation::arcsin, mean, 0.09),
               near(sum * 1e-4 / std::sqrt(2 * M_PI), 1e-9));
  }
}

TEST_CASE("the logit scale's return is the mean of the inverse, and it refuses a rate of 0") {
  for (const double spread : {0.1, 1.0, 2.0}) {
    double sum = 0;
    for (double v = -9; v < 9; v += 1e-2)
      sum += std::exp(-v * v / 2) / (1 + std::exp(3 - spread * v));
    CHECK_THAT(detail::returned_mean(area_transformation::logit, -3.0, spread * spread),
               near(sum * 1e-2 / std::sqrt(2 * M_PI), 1e-8));
  }
  const VectorXd rates = VectorXd::LinSpaced(5, 0, 0.4);
  CHECK_THROWS_WITH((fay_herriot{rates,
                                 VectorXd::Ones(5),
                                 MatrixXd::Ones(5, 1),
                                 {.transformation = area_transformation::logit}}),
                    has("'1' has the direct estimate 0") && has("arcsin"));
}

TEST_CASE("constrained estimates satisfy both moment constraints to rounding") {
  const small_areas data{30, GENERATE(1U, 2U, 3U)};
  const auto fitted = fit(fay_herriot{data.y, data.psi, data.x});
  const auto plain = uncalibrated(fitted);
  auto constrained = plain;
  constrained = smallarea::constrained(constrained, fitted);
  VectorXd before(30), after(30);
  for (int i = 0; i < 30; ++i) {
    before[i] = plain.rows[i].value;
    after[i] = constrained.rows[i].value;
    CHECK(constrained.rows[i].se >= plain.rows[i].se);
  }
  const MatrixXd centring = MatrixXd::Identity(30, 30).array() - 1.0 / 30;
  const MatrixXd second_moment =
      MatrixXd{fitted.gamma().cwiseProduct(data.psi).asDiagonal()} + before * before.transpose();
  CHECK_THAT(after.mean(), near(before.mean(), 1e-14));
  CHECK_THAT(after.dot(centring * after), near((centring * second_moment).trace(), 1e-13));
}

TEST_CASE("areas on the line, other units and a far covariate") {
  small_areas data;
  const auto base = uncalibrated(
      fit(fay_herriot{data.y, data.psi, data.x}, {.method = fay_herriot_method::amrl_yl}));
  MatrixXd far = data.x;
  far.col(1).array() += 1e9;
  const auto moved = uncalibrated(
      fit(fay_herriot{1e4 * data.y, 1e8 * data.psi, far}, {.method = fay_herriot_method::amrl_yl}));
  CHECK_THAT(moved.rows[3].value, near(1e4 * base.rows[3].value, 1e-6));
  CHECK_THAT(*moved.rows[3].se, near(1e4 * *base.rows[3].se, 1e-6));
  for (const fay_herriot_method method : area_methods) {
    const auto fitted =
        fit(fay_herriot{data.x.rowwise().sum(), data.psi, data.x}, {.method = method});
    CHECK(fitted.converged());
    CHECK(fitted.on_boundary() == (to_string(method)[0] != 'a'));
    CHECK(uncalibrated(fitted).rows[0].se > 0);
  }
}

TEST_CASE("with sample sizes, variances are smoothed and rates transformed unless asked not to") {
  const small_areas data;
  const VectorXd rates = (0.1 * data.y).cwiseAbs();
  const VectorXd n = VectorXd::LinSpaced(30, 10, 68);
  const VectorXd variance = VectorXd::LinSpaced(30, 0.01, 0.002);
  const auto first = [&](const VectorXd& direct, const fay_herriot_options<double>& options) {
    return uncalibrated(fit(fay_herriot{direct, variance, data.x, options})).rows[0].value;
  };
  using enum area_transformation;
  CHECK(first(rates, {.sample_size = n}) ==
        first(rates, {.transformation = arcsin, .smooth = true, .sample_size = n}));
  CHECK(first(rates, {.sample_size = n, .textbook = true}) == first(rates, {}));
  const VectorXd means = rates.array() + 1;
  CHECK(first(means, {.sample_size = n}) ==
        first(means, {.transformation = none, .smooth = true, .sample_size = n}));
  CHECK(first(means, {.sample_size = n}) != first(means, {}));
}

TEST_CASE("with a few households an area, the tangent beats the plain arcsine and a linear model") {
  const double level = GENERATE(-0.7, -2.5);
  constexpr int areas = 80;
  constexpr int households = 8;
  random_stream random{4};
  moments bias;
  moments plain_bias;
  moments gain;
  for (int sample = 0; sample < 60; ++sample) {
    MatrixXd x = MatrixXd::Ones(areas, 2);
    VectorXd truth(areas);
    VectorXd rates = VectorXd::Zero(areas);
    for (int d = 0; d < areas; ++d) {
      x(d, 1) = random.normal();
      truth[d] = 1 / (1 + std::exp(-level - 0.5 * x(d, 1) - 0.45 * random.normal()));
      for (int k = 0; k < households; ++k)
        rates[d] += random.uniform() < truth[d] ? 1.0 / households : 0;
    }
    const VectorXd variance = rates.array() * (1 - rates.array()) / (households - 1);
    const auto errors = [&](area_transformation scale, bool textbook) {
      const estimates<double> table = uncalibrated(fit(fay_herriot{rates,
                                                                   variance,
                                                                   x,
                                                                   {.transformation = scale,
                                                                    .smooth = true,
                                                                    .sample_size = households,
                                                                    .textbook = textbook}}));
      VectorXd found = -truth;
      for (int d = 0; d < areas; ++d) found[d] += table.rows[d].value;
      return found;
    };
    const VectorXd own = errors(area_transformation::automatic, false);
    bias.add(own.mean());
    plain_bias.add(errors(area_transformation::arcsin, true).mean());
    gain.add(errors(area_transformation::none, true).squaredNorm() - own.squaredNorm());
  }
  CHECK(plain_bias.mean < -4.5 * plain_bias.error());
  CHECK(std::abs(bias.mean) < std::abs(plain_bias.mean) / 2);
  CHECK(gain.mean > -2 * gain.error());
}

TEST_CASE("eblup() is calibrated, unless the model is the textbook's or the fit is robust") {
  const small_areas data{12};
  const auto se = [](const estimates<double>& table) {
    double sum = 0;
    for (const estimate<double>& row : table.rows) sum += row.se.value();
    return sum;
  };
  const fay_herriot model{data.y, data.psi, data.x};
  const auto published = fit(fay_herriot{data.y, data.psi, data.x, {.textbook = true}});
  CHECK(se(eblup(fit(model))) == se(calibrated(published)));
  CHECK(se(eblup(fit(model))) > se(eblup(published)));
  CHECK(se(eblup(published)) == se(uncalibrated(published)));
  CHECK(se(eblup(fit(model, {.robust = true}))) == se(uncalibrated(fit(model, {.robust = true}))));
}

TEST_CASE("a sampling variance of zero is never taken as exact") {
  small_areas data;
  VectorXd rates = (0.1 * data.y).cwiseAbs();
  const VectorXd n = VectorXd::LinSpaced(30, 10, 68);
  VectorXd variance = 2 * rates.array() * (1 - rates.array()) / n.array();
  rates[4] = variance[4] = 0;
  CHECK_THROWS_WITH((fay_herriot{rates, variance, data.x}),
                    has("0 in 1 area: '5'") && has("{smooth}") && has("arcsin"));
  const fay_herriot angles{rates,
                           variance,
                           data.x,
                           {.transformation = area_transformation::arcsin,
                            .smooth = false,
                            .sample_size = n,
                            .textbook = true}};
  CHECK_THAT(smallarea::detail::access::data(angles).variance[4], near(2 / (4 * n[4]), 1e-12));
  const auto smoothed = uncalibrated(fit(
      fay_herriot{rates, variance, data.x, {.smooth = true, .sample_size = n, .textbook = true}}));
  CHECK((smoothed.rows[4].value > 0 && smoothed.rows[4].se > 0));
  VectorXd law = 3 * n.array().pow(-0.8);
  const VectorXd expected = law;
  law[7] = 0;
  CHECK(largest_gap(smooth_variances(law, n), expected) < 1e-14);
  variance[2] = -1;
  CHECK_THROWS_WITH((fay_herriot{rates, variance, data.x}),
                    has("'3' has the sampling variance -1"));
  CHECK_THROWS_WITH((fay_herriot{rates.head(3), n.head(3), data.x.topRows(3)}),
                    has("3 sampled areas cannot fit 3"));
}

TEST_CASE("the checks pass a true model and fail a false one") {
  small_areas data{200};
  const auto good = check_model(fit(fay_herriot{data.y, data.psi, data.x}));
  CHECK(good.normality.shapiro_wilk->p_value > 0.001);
  CHECK(good.against_direct.p_value > 0.001);
  CHECK_THAT(good.precision_gain,
             WithinAbs(1 - (0.25 / (0.25 + data.psi.array())).sqrt().mean(), 0.1));
  data.y[0] += 10;
  CHECK(check_model(fit(fay_herriot{data.y, data.psi, data.x})).normality.shapiro_wilk->p_value <
        1e-6);
}

TEST_CASE("selection for areas gives the AIC of a refit at every step") {
  small_areas data{40, GENERATE(1U, 2U)};
  MatrixXd x(40, 6);
  data.random.fill_normal(std::span{x.data(), 240});
  x.leftCols(3) = data.x;
  data.y += 30 * x.col(1);
  const std::vector<model_term> terms{{"1", {1}}, {"2", {2}}, {"3", {3}}, {"4", {4}}, {"5", {5}}};
  const bool forward = GENERATE(true, false);
  const auto got =
      select_stepwise(fay_herriot{data.y, data.psi, x}, x, terms,
                      {forward ? selection_direction::forward : selection_direction::backward});
  std::vector<int> columns = forward ? std::vector{0} : std::vector{0, 1, 2, 3, 4, 5};
  const auto refit = [&] {
    return fit(fay_herriot{data.y, data.psi, x(Eigen::indexing::all, columns)},
               {.method = fay_herriot_method::ml})
        .aic();
  };
  CHECK_THAT(got.start, WithinAbs(refit(), 1e-7));
  REQUIRE(!got.path.empty());
  for (const selection_step& step : got.path) {
    if (std::erase(columns, std::stoi(step.term)) == 0) columns.push_back(std::stoi(step.term));
    CHECK_THAT(step.criterion, WithinAbs(refit(), 1e-7));
  }
}
