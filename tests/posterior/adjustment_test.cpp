#include <smallarea/posterior.hpp>
#include <support/catch.hpp>
#include <support/stored.hpp>

using namespace smallarea;

namespace {

estimates<double> rates_of(const std::vector<double>& values) {
  estimates<double> results;
  for (const double value : values) {
    results.rows.push_back({.level = "area",
                            .area = std::to_string(results.rows.size()),
                            .indicator = "fgt0",
                            .value = value,
                            .se = 0.1,
                            .population = 100.0});
  }
  return results;
}

}  // namespace

TEST_CASE("benchmarking meets its target in the way that each method says") {
  estimates<double> results = rates_of({0.2, 0.5, 0.1});
  results.rows[1].population = 300;
  const auto adjusted = [&](benchmark_method method) {
    const auto table = benchmarked(results, {"fgt0", {{0.45}}, method});
    CHECK_THAT(0.2 * table.rows[0].value + 0.6 * table.rows[1].value + 0.2 * table.rows[2].value,
               near(0.45, 1e-14));
    return table.rows;
  };
  CHECK_THAT(adjusted(benchmark_method::ratio)[0].value, near(0.25, 1e-14));
  CHECK_THAT(adjusted(benchmark_method::difference)[0].value, near(0.29, 1e-14));
  CHECK_THAT(*adjusted(benchmark_method::difference)[0].se, near(std::hypot(0.1, 0.09), 1e-13));
  const auto odds = [](const estimate<double>& row) { return row.value / (1 - row.value); };
  CHECK_THAT(
      odds(adjusted(benchmark_method::logit)[1]) / odds(adjusted(benchmark_method::logit)[0]),
      near(4, 1e-13));

  const auto regional = benchmarked(results, {"fgt0", {{0.3, {"0", "2"}}}});
  CHECK_THAT(regional.rows[0].value, near(0.4, 1e-14));
  CHECK(regional.rows[1].value == 0.5);
  CHECK_THAT(regional.findings.at(0).message, has("1 area under no target"));
}

TEST_CASE("benchmarking keeps the shape of an interval") {
  estimates<double> results = rates_of({0.1, 0.3, 0.5});
  results.rows[0].lower = 0;
  results.rows[0].upper = 0.4;
  results.rows[1].lower = 0.2;
  results.rows[1].upper = 0.6;
  detail::set_mse(results.rows[2], 0.01);
  const auto unmoved = benchmarked(results, {"fgt0", {{0.3}}});
  for (const int row : {0, 1, 2}) {
    CHECK_THAT(*unmoved.rows[row].lower, WithinAbs(*results.rows[row].lower, 1e-14));
    CHECK_THAT(*unmoved.rows[row].upper, WithinAbs(*results.rows[row].upper, 1e-14));
  }
  const auto moved = benchmarked(results, {"fgt0", {{0.35}}, benchmark_method::difference});
  const double z = 1.959963984540054;
  CHECK(moved.rows[0].lower == 0);
  CHECK_THAT(*moved.rows[1].lower, near(0.35 - std::hypot(0.1, z * 0.05), 1e-13));
  CHECK_THAT(*moved.rows[1].upper, near(0.35 + std::hypot(0.3, z * 0.05), 1e-13));
  CHECK_THAT(*moved.rows[2].upper, near(0.55 + z * *moved.rows[2].se, 1e-13));
}

TEST_CASE("the textbook's benchmarking warns of a far target, and of a rate below its gap") {
  estimates<double> results = rates_of({0.3, 0.5});
  for (const auto& [name, value] : {std::pair{"fgt1", 0.15}, std::pair{"fgt1@900", 0.25}}) {
    estimate<double> gap = results.rows[0];
    gap.indicator = name;
    gap.value = value;
    results.rows.push_back(gap);
  }
  const auto codes = [&](const char* indicator, double target) {
    std::string found;
    for (const finding& own :
         benchmarked(results, {.indicator = indicator, .targets = {{target}}, .textbook = true})
             .findings)
      found += own.code + ' ';
    return found;
  };
  CHECK(codes("fgt0", 0.25).empty());
  CHECK(codes("fgt0", 0.15) == "indicators-disagree ");
  CHECK(codes("fgt1", 0.35) == "indicators-disagree ");
  CHECK(codes("fgt0", 0.75) == "target-far ");
}

TEST_CASE("no method takes a rate above 1") {
  const auto table = benchmarked(
      rates_of({0.95, 0.45}),
      {"fgt0",
       {{0.8}},
       GENERATE(benchmark_method::ratio, benchmark_method::difference, benchmark_method::logit)});
  CHECK(table.rows[0].value <= 1);
  CHECK(table.rows[0].upper <= 1);
  CHECK_THAT(table.rows[0].value + table.rows[1].value, near(1.6, 1e-14));
  CHECK_THROWS_WITH(benchmarked(table, {"fgt0", {{80}}}), has("out of reach"));
  CHECK_THROWS_WITH(benchmarked(table, {"mean", {{80}}}), has("no estimates of 'mean'"));
}

TEST_CASE("the constraint factor of the published example") {
  const ensemble<double> posterior{Eigen::Vector2d{0, std::sqrt(2 * 4.5517)}, 0.1005};
  CHECK_THAT(posterior.stretch(), WithinAbs(1.0110, 5e-5));
  CHECK_THAT(posterior.kim_index(posterior.means), near(0.1005 / 2, 1e-12));
  CHECK(posterior.kim_index(posterior.constrained()) < 1e-14);
  CHECK_THROWS_AS((ensemble<double>{Eigen::Vector2d{3, 3}, 1}.stretch()), fit_error);
}

TEST_CASE("the tests of normality match R's") {
  const smallarea::csv_table data{stored_path("selection")};
  for (const auto& [size, p] : stored_list("selection_expected", "shapiro")) {
    CHECK_THAT(check_normality(data.numbers("y").head(std::stoi(size))).shapiro_wilk->p_value,
               near(p, 1e-7));
  }
  for (const auto& [size, p] : stored_list("selection_expected", "ks")) {
    // R cuts the asymptotic series short, at a stated tolerance of 1e-6 on its terms.
    CHECK_THAT(check_normality(data.numbers("e").head(std::stoi(size))).kolmogorov_smirnov.p_value,
               WithinAbs(p, size == "9" ? 1e-12 : 1e-6));
  }
}

TEST_CASE("constrained rates stay in their range, and still meet both constraints") {
  const ensemble<double> posterior{Eigen::Vector<double, 5>{0.01, 0.03, 0.2, 0.3, 0.5}, 0.08};
  REQUIRE(posterior.constrained().minCoeff() < 0);
  const Eigen::VectorXd values = detail::constrained_within(posterior, {0, 1});
  CHECK(values.minCoeff() == 0);
  CHECK(std::ranges::is_sorted(values));
  CHECK_THAT(values.mean(), near(posterior.means.mean(), 1e-13));
  CHECK_THAT(posterior.spread(values), near(posterior.spread(posterior.means) + 0.08, 1e-13));
}
