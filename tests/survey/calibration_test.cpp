#include <smallarea/survey.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/synthetic.hpp>

namespace calibration_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("over every possible three-stage sample, a total and its variance are unbiased") {
  // Two of three units at each stage. A sample is a digit for the unit that each of seven groups
  // leaves out.
  const auto value = [](int psu, int ssu, int tsu) {
    return 1.0 + (7 * psu * psu + 5 * ssu * (psu + 1) + 3 * tsu * tsu * ssu + tsu) % 11;
  };
  double whole = 0;
  for (int unit = 0; unit < 27; ++unit) whole += value(unit / 9, unit / 3 % 3, unit % 3);
  moments totals;
  moments variances;
  for (int sample = 0; sample < 2187; ++sample) {
    const auto unit = [&](int group, int taken) {
      return (sample / static_cast<int>(std::pow(3, group)) + taken) % 3;
    };
    std::vector<double> y;
    std::vector<int> psu, ssu;
    for (int row = 0; row < 8; ++row) {
      psu.push_back(unit(0, row / 4));
      ssu.push_back(unit(1 + row / 4, row / 2 % 2));
      y.push_back(value(psu.back(), ssu.back(), unit(3 + row / 2, row % 2)));
    }
    const survey_design<double> design{
        8, {.psu = psu, .ssu = ssu, .fpc = 3.0, .second_fpc = 3.0, .third_fpc = 3.0}};
    const estimate<double> row =
        direct(design, y, std::vector(8, 1), {.indicators = {indicator::total()}, .textbook = true})
            .rows[0];
    totals.add(row.value);
    variances.add(*row.se * *row.se);
  }
  CHECK_THAT(totals.mean, near(whole, 1e-12));
  CHECK_THAT(variances.mean, near(totals.squares / totals.count, 1e-12));
}

/// A synthetic sample of four strata, whose weights are calibrated linearly. Some become negative.
struct calibrated_sample {
  static constexpr int rows = 120;

  calibrated_sample() {
    for (int row = 0; row < rows; ++row) {
      before[row] = 5 + row % 7;
      strata.push_back(row / 36);
      psu.push_back(row / 12);
      ssu.push_back(row / 4);
      area.push_back(row % 3);
      period.push_back(row / 3 % 2);
      status.push_back(static_cast<int>(random.below(3)));
      y[row] = 3 + x(row, 1) + random.normal();
    }
    totals = x.transpose() * before + Eigen::Vector3d{30, 500, -20};
    weights = calibrate(before);
  }

  [[nodiscard]] VectorXd calibrate(const VectorXd& own) const {
    return own + own.cwiseProduct(x * dense_inverse(x.transpose() * own.asDiagonal() * x) *
                                  (totals - x.transpose() * own));
  }

  /// The last stratum has one PSU.
  [[nodiscard]] survey_design_options<double> stages(lonely_psu rule) const {
    return {.strata = strata,
            .psu = psu,
            .ssu = ssu,
            .fpc = 9.0,
            .second_fpc = 5.0,
            .lonely_psu = rule,
            .third_fpc = 10.0};
  }

  [[nodiscard]] survey_design<double> design(survey_design_options<double> options) const {
    options.weight = weights;
    options.calibration = x;
    options.design_weight = before;
    return survey_design<double>{rows, options};
  }

  random_stream random{4};
  MatrixXd x = households{{rows}, random}.x;
  std::vector<int> strata, psu, ssu, area, period, status;
  VectorXd y{rows}, before{rows}, totals, weights;
};

TEST_CASE_METHOD(calibrated_sample, "a calibrated variance is the usual one of the residuals") {
  REQUIRE(weights.minCoeff() < 0);
  const survey_design_options<double> options =
      stages(GENERATE(lonely_psu::certainty, lonely_psu::adjust, lonely_psu::average));
  const survey_design<double> calibrated = design(options);
  survey_design_options<double> plain = options;
  plain.weight = 1.0;
  const direct_options<double> total{.indicators = {indicator::total()}, .textbook = true};
  for (const estimate<double>& row : direct(calibrated, y, area, {.textbook = true}).rows) {
    const VectorXd inside = VectorXd::NullaryExpr(
        rows, [&](int i) { return area[i] == std::stoi(row.area) ? 1.0 : 0.0; });
    CHECK_THAT(row.value, near(weights.dot(inside.cwiseProduct(y)) / weights.dot(inside), 1e-13));
    VectorXd z = inside.array() * (y.array() - row.value) / weights.dot(inside);
    z -= x * dense_inverse(x.transpose() * before.asDiagonal() * x) * x.transpose() *
         before.cwiseProduct(z);
    const VectorXd terms = weights.cwiseProduct(z);
    CHECK_THAT(*row.se,
               near(*direct(survey_design<double>{rows, plain}, terms, std::vector(rows, 1), total)
                         .rows[0]
                         .se,
                    1e-11));
  }
  // A total that is known has no variance, and a regression on the constant is the mean.
  CHECK(direct(calibrated, VectorXd(x.col(1)), std::vector(rows, 1), total).rows[0].se == 0.0);
  CHECK_THAT(
      (survey_regression<double>{calibrated, y, MatrixXd(x.leftCols(1))}.standard_errors()[0]),
      near(*direct(calibrated, y, std::vector(rows, 1), {.textbook = true}).rows[0].se, 1e-11));
  CHECK_THROWS_WITH(direct(calibrated, y, area, {.indicators = {indicator::gini()}}),
                    has("negative weights"));
  CHECK_THROWS_WITH((survey_design<double>{rows, {.weight = weights}}), has("zero or above"));
}

TEST_CASE_METHOD(calibrated_sample, "each replicate is calibrated again") {
  const replicate_weights<double> made = jackknife{}.make_weights(design({.psu = psu}));
  const replicate_weights<double> plain =
      jackknife{}.make_weights(survey_design<double>{rows, {.weight = before, .psu = psu}});
  for (index_t r = 0; r < made.count(); ++r)
    CHECK(largest_gap(made.weights(r), calibrate(plain.weights(r))) < 1e-10);
}

TEST_CASE_METHOD(calibrated_sample,
                 "shares are rates of dummies, and a ratio of them is the ratio estimator") {
  const survey_design<double> own = design({.psu = psu});
  const direct_estimates<double> shares = direct_shares(
      own, status, area, {"status", {{"idle", {"1"}, {"0", "1"}}}}, {.overall = true});
  const auto among = [&](int least, int most) {
    return VectorXd::NullaryExpr(
               rows, [&](int i) { return status[i] >= least && status[i] <= most ? 1.0 : 0.0; })
        .eval();
  };
  const auto check = [&](const std::string& name, const estimates<double>& expected) {
    for (const estimate<double>& row : expected.rows) {
      CHECK_THAT(shares.at(row.area, name).value, near(row.value, 1e-13));
      CHECK_THAT(*shares.at(row.area, name).se, near(*row.se, 1e-11));
    }
  };
  for (int k = 0; k < 3; ++k)
    check("share:" + std::to_string(k), direct(own, among(k, k), area, {.overall = true}));
  check("idle",
        direct(own, among(1, 1), area,
               {.indicators = {indicator::ratio()}, .denominator = among(0, 1), .overall = true}));
  CHECK(shares.rows.size() == 16);
  CHECK(shares.facts("idle") == indicator_facts::of_rate("idle"));
  CHECK_THROWS_WITH(direct_shares(own, status, area, {"", {{"odds", {"1"}, {"0"}}}}),
                    has("must have the numerator's '1'"));
  CHECK_THROWS_WITH(direct_shares(own, status, area, {"", {{"idle", {"1"}, {"1", "7"}}}}),
                    has("of the categories '0', '1', '2'"));
}

TEST_CASE_METHOD(calibrated_sample,
                 "sampling covariances give the variances of changes and of sums") {
  const survey_design<double> own = design({.psu = psu});
  const auto check = [&](const auto& method) {
    const direct_options<double> total{.indicators = {indicator::total()}, .textbook = true};
    direct_options<double> options = total;
    options.periods = period;
    options.covariances = true;
    const direct_estimates<double> panel = direct(own, y, area, options, method);
    const VectorXd signed_y =
        VectorXd::NullaryExpr(rows, [&](int i) { return period[i] == 1 ? y[i] : -y[i]; });
    const estimates<double> changes = direct(own, signed_y, area, total, method);
    REQUIRE(panel.covariances.size() == 3);
    for (std::size_t d = 0; d < 3; ++d) {
      CHECK((panel.covariances[d].period == "0" && panel.covariances[d].other_period == "1"));
      CHECK_THAT(std::pow(*panel.rows[2 * d].se, 2) + std::pow(*panel.rows[2 * d + 1].se, 2) -
                     2 * panel.covariances[d].value,
                 near(std::pow(*changes.rows[d].se, 2), 1e-10));
    }
    // A share is 1 less the others, so its variance is minus its covariances with them.
    const direct_estimates<double> shares =
        direct_shares(own, status, area, {}, {.textbook = true, .covariances = true}, method);
    CHECK_THAT(-shares.covariances[0].value - shares.covariances[1].value,
               near(std::pow(*shares.rows[0].se, 2), 1e-10));
  };
  check(linearisation{});
  check(jackknife{});
}

}  // namespace calibration_test
