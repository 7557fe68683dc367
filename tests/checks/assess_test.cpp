#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/checks.hpp>
#include <support/catch.hpp>
#include <support/equal_areas.hpp>
#include <support/moments.hpp>

namespace assess_test {
using namespace smallarea;

const prediction_options<double> rate{
    .indicators = {indicator::fgt(0)}, .overall = true, .textbook = true};
const matrix_census_options<double> census_line{.line = equal_areas::line};
const assessment_options at_line{.line = equal_areas::line};

/// A fit, and its map of the survey's own households.
struct mapped {
  explicit mapped(equal_areas drawn)
      : data{std::move(drawn)},
        fitted{fit(nested_error{
            data.welfare, data.rows.x, data.rows.area, {.transformation = log_transformation{}}})},
        results{empirical_best(fitted, census(), rate, {.replicates = 40})} {}

  [[nodiscard]] matrix_census<const Eigen::MatrixXd&> census() const {
    return {data.rows.x, data.rows.area, census_line};
  }

  equal_areas data;
  nested_error_fit<double> fitted;
  estimates<double> results;
};

/// The errors' spread differs between areas, which the model has no term for.
equal_areas unequal_spreads() {
  return {60, 150, 1, [](double normal, const households& rows, int row) {
            return normal * (rows.area[row] % 2 == 0 ? 0.4 : 1.4);
          }};
}

bool found(const std::vector<finding>& findings, const std::string& code) {
  return std::ranges::count(findings, code, &finding::code) > 0;
}

TEST_CASE("an assessment has the survey's own rate, and the model's within its error") {
  const mapped map{{30, 40, 1}};
  const assessment checked = assess(map.results, map.fitted, at_line);
  const auto poor = std::ranges::find(checked.indicators, "fgt0", &indicator_check::indicator);
  REQUIRE(poor != checked.indicators.end());
  const double share = (map.data.welfare.array() < equal_areas::line).cast<double>().mean();
  CHECK_THAT(poor->survey, near(share, 1e-12));
  CHECK_THAT(poor->model, WithinAbs(share, 4.5 * poor->se));
  CHECK(poor->se < std::sqrt(share * (1 - share) / 1200));
}

TEST_CASE("a true model seldom has a finding") {
  int warned = 0;
  for (int seed = 1; seed <= 20; ++seed) {
    const mapped map{{20, 30, static_cast<std::uint64_t>(seed)}};
    warned += assess(map.results, map.fitted, at_line).findings.empty() ? 0 : 1;
  }
  CHECK(warned <= 4);  // If 5% of runs had one, more than four would have a chance of 0.003.
}

TEST_CASE("a gross error is found, under the names that the caller gives") {
  equal_areas data{20, 30, 1};
  data.welfare[17] *= 1e4;
  const mapped map{std::move(data)};
  const assessment checked =
      assess(map.results, map.fitted, {.line = equal_areas::line, .names = {.table = "my survey"}});
  CHECK(checked.largest_residual_p.value() < 1e-6);
  CHECK_THAT(checked.findings.at(0).message, has("row 18") && has("my survey"));
}

TEST_CASE("calibration keeps the estimates, and adds the misfit that the assessment found") {
  const mapped map{unequal_spreads()};
  CHECK(found(assess(map.results, map.fitted, at_line).findings, "areas-misfit"));
  const auto wider = calibrated(map.results, map.fitted, at_line);
  CHECK_FALSE(found(wider.findings, "areas-misfit"));
  REQUIRE(wider.extras.back().name == "model_se");
  int covered_before = 0;
  int covered = 0;
  for (int d = 0; d < 60; ++d) {
    const estimate<double>& before = map.results.rows[d];
    const estimate<double>& after = wider.rows[d];
    CHECK(after.value == before.value);
    CHECK(after.se > before.se);
    CHECK(wider.extras.back().values[d] == before.se);
    const double truth = fgt(map.data.welfare.segment(150 * d, 150).eval(), equal_areas::line, 0);
    covered_before += before.lower <= truth && truth <= before.upper ? 1 : 0;
    covered += after.lower <= truth && truth <= after.upper ? 1 : 0;
  }
  CHECK(covered >= 52);  // Fewer of 60 would have a chance of 0.003, at 95%.
  CHECK(covered_before < covered);
}

TEST_CASE("calibration widens a posterior's draws as it does their standard errors") {
  const mapped map{unequal_spreads()};
  const auto sampled = sample(nested_error_target<double>{map.fitted.model()}, {.iterations = 250});
  const auto before = hierarchical_bayes(sampled, map.census(), rate);
  const auto after = calibrated(before, sampled, at_line);
  const auto spread = [](const draws<double>& drawn, int area) {
    const Eigen::ArrayXd values = drawn.values.col(area);
    return std::sqrt((values - values.mean()).square().mean());
  };
  for (int d = 0; d < 60; ++d) {
    CHECK(spread(after.draws, d) > spread(before.draws, d));
    CHECK_THAT(spread(after.draws, d), near(*after.rows[d].se, 4.5 / std::sqrt(2.0 * 1000)));
  }
}

TEST_CASE("a further level is calibrated from its members") {
  const mapped map{unequal_spreads()};
  std::vector<int> region;
  region.reserve(map.data.rows.area.size());
  for (const int area : map.data.rows.area) region.push_back(area / 20);
  const matrix_census census{map.data.rows.x,
                             map.data.rows.area,
                             {.line = equal_areas::line, .levels = {{"region", region}}}};
  const auto results = empirical_best(map.fitted, census, rate, {.replicates = 40});
  CHECK_THROWS_WITH(calibrated(results, map.fitted, at_line), has("members_of(census)"));
  const level_members members = members_of(census);
  CHECK(members.at("region").at("1").at("25") == 150);
  const auto wider =
      calibrated(results, map.fitted, {.line = equal_areas::line, .members = members});
  const auto added = [&](int row) {
    return std::pow(*wider.rows[row].se, 2) - std::pow(*results.rows[row].se, 2);
  };
  // A region gains the variance of the mean of its 20 areas' independent misfits. The rest is the
  // square of the map's bias, which on the logit scale is the same for all.
  const auto rest = [&](int unit) {
    double variance = added(60 + unit);
    for (int d = 20 * unit; d < 20 * (unit + 1); ++d) variance -= added(d) / 400;
    const double share = wider.rows[60 + unit].value;
    return variance / std::pow(share * (1 - share), 2);
  };
  REQUIRE(wider.rows[60].level == "region");
  CHECK(rest(0) > 0);
  for (const int unit : {1, 2}) CHECK_THAT(rest(unit), near(rest(0), 1e-9));
}

TEST_CASE("too few areas leave the model's own standard errors, and say so") {
  const mapped map{{5, 40, 1}};
  const auto same = calibrated(map.results, map.fitted, at_line);
  CHECK(found(same.findings, "not-calibrated"));
  CHECK(same.rows[0].se == map.results.rows[0].se);
}

TEST_CASE("options that do not fit the survey are refused") {
  const mapped map{{10, 10, 1}};
  CHECK_THROWS_WITH(assess(map.results, map.fitted), has("line"));
  CHECK_THROWS_WITH(assess(map.results, map.fitted, {.line = std::vector<double>(7, 5.0)}),
                    has("line") && has("100"));
}

}  // namespace assess_test
