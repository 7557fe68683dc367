#include <smallarea/posterior.hpp>
#include <support/catch.hpp>

using namespace smallarea;

TEST_CASE("decisions by hand, with ties split evenly") {
  const draws<double> sample{
      Eigen::MatrixXd{{1, 2, 3, 2}, {5, 5, 0, 4}, {4, 4, 4, 4}, {2, 9, 1, 1}},
      {"p[a]", "p[b]", "p[c]", "p.all[all]"}};
  const auto results = decide(sample.of("p"), {.above = {2, 4.5}, .cutoff = 0.6});
  CHECK(results[1].area == "b");
  CHECK(results[0].estimate == 3);
  CHECK_THAT(results[0].se, near(std::sqrt(10 / 3.0), 1e-15));
  CHECK(results[0].p_above == std::vector{0.5, 0.25});
  CHECK(results[1].flagged == std::vector{true, false});
  CHECK_THAT(results[0].p_highest, near((0.5 + 1 / 3.0) / 4, 1e-15));
  CHECK_THAT(results[2].p_lowest, near((2 + 1 / 3.0) / 4, 1e-15));
  CHECK(results[1].rank == (2 + 1.5 + 2 + 1) / 4);
  CHECK(decide(sample.of("p"), {.above = {1.2}, .relative_to = sample.of("p.all").values})[0]
            .p_above[0] == 0.5);
  CHECK_THROWS_WITH(sample.of("q"), has("no draws of the indicator 'q'"));
}

TEST_CASE("an exponential's shortest interval starts at zero, and its equal-tailed one does not") {
  const Eigen::VectorXd values = -Eigen::ArrayXd::LinSpaced(9999, 1e-4, 1 - 1e-4).log();
  CHECK_THAT(credible_interval(values).lower, near(-std::log(0.975), 5e-3));
  CHECK(credible_interval(values, interval_kind::hpd).lower == values.minCoeff());
  CHECK_THAT(credible_interval(values, interval_kind::hpd).upper, near(-std::log(0.05), 1e-3));
}

TEST_CASE("LOO, CPO and WAIC approach the exact leave-one-out density of a normal mean") {
  random_stream random{3};
  Eigen::VectorXd y(40);
  for (double& value : y) value = random.normal();
  Eigen::MatrixXd logs(20000, 40);
  for (auto draw : logs.rowwise())
    draw =
        -((y.array() - y.mean() - random.normal() / std::sqrt(40)).square() + std::log(2 * M_PI)) /
        2;
  const Eigen::ArrayXd misses = (y.array() - y.mean()) * 40 / 39;
  const double exact = -(misses.square() * 39 / 40 + std::log(2 * M_PI * 40 / 39)).sum() / 2;
  const predictive_accuracy got = assess_predictions(logs);
  // A sum of log means of weights with variances adding to about 1 has this error, at most.
  for (const double value : {got.elpd_loo.value, got.lpml.value, got.elpd_waic.value})
    CHECK_THAT(value, WithinAbs(exact, 4.5 * std::sqrt(2 / 20000.0)));
  CHECK(got.unreliable() == 0);
  logs.col(0) *= 400;
  CHECK(assess_predictions(logs).unreliable() == 1);
}

TEST_CASE("constrained HB satisfies both moment constraints to rounding") {
  random_stream random{4};
  estimates<double> table;
  Eigen::MatrixXd values(500, 6);
  for (int area = 0; area < 6; ++area) {
    table.rows.push_back({.level = "area", .area = std::to_string(area), .indicator = "mean"});
    for (int draw = 0; draw < 500; ++draw)
      values(draw, area) = area + random.normal() + std::sin(draw);
  }
  auto results = detail::summarise_draws(table, values, 1, {});
  results = constrained(results);
  Eigen::VectorXd after(6);
  for (int area = 0; area < 6; ++area) after[area] = results.rows[area].value;
  CHECK_THAT(after.mean(), near(values.mean(), 1e-14));
  CHECK_THAT(ensemble<double>::spread(after),
             near((values.colwise() - values.rowwise().mean()).squaredNorm() / 500, 1e-13));
}
