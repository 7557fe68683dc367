#include <smallarea/study/methods.hpp>
#include <smallarea/study/validate.hpp>
#include <support/catch.hpp>
#include <support/equal_areas.hpp>
#include <support/moments.hpp>

namespace validate_test {
using namespace smallarea;

/// Three areas of 40, 80 and 120 households, in PSUs of 7.
known_population<double> three_areas() {
  random_stream random{1};
  Eigen::VectorXd welfare(240);
  std::vector<int> areas;
  for (int i = 0; i < 240; ++i)
    welfare[i] = 10 + areas.emplace_back(i < 40 ? 0 : i < 120 ? 1 : 2) * 5 + random.normal();
  return {welfare, Eigen::MatrixXd::Ones(240, 1), areas, Eigen::VectorXd::Constant(240, 10)};
}

TEST_CASE("a study scores a method whose errors are known") {
  const known_population<double> people = three_areas();
  const std::array<double, 3> truth{people.welfare.head(40).mean(),
                                    people.welfare.segment(40, 80).mean(),
                                    people.welfare.tail(120).mean()};
  const study_method<double> fixed{
      "fixed", [&](const study_replicate<double>& r) {
        if (r.seed % 4 == 0) throw fit_error{"bad luck"};
        estimates<double> table;
        for (int d = 0; d < 3; ++d) {
          table.rows.push_back(
              {"area", std::to_string(d), "mean", truth[d] + std::array{7.0, -1.0, 0.0}[d]});
          detail::set_mse(table.rows.back(), 4.0);
        }
        return table;
      }};
  const study_results results =
      validate(people, {fixed}, {.samples = 20, .indicators = {indicator::mean()}});
  const method_accuracy& all = results.averages.at(0);
  CHECK_THAT(all.bias, near(2, 1e-12));
  CHECK_THAT(all.absolute_error, near(8.0 / 3, 1e-12));
  CHECK_THAT(all.mse, near(50.0 / 3, 1e-12));
  CHECK_THAT(all.coverage, near(2.0 / 3, 1e-12));
  CHECK_THAT(all.mse_ratio, near(12.0 / 50, 1e-12));
  CHECK_THAT(all.rank_correlation, near(0.5, 1e-12));
  CHECK_THAT(results.areas.at(1).truth, near(truth[1], 1e-12));
  CHECK_THAT(
      results.findings.at(0).message,
      has("failed on " + std::to_string(std::lround(20 * (1 - all.estimated)))) && has("bad luck"));
}

TEST_CASE("both sampling schemes' weights give unbiased totals") {
  const known_population<double> people = three_areas();
  const two_stage_sampling clustered{Eigen::VectorXi(Eigen::VectorXi::LinSpaced(240, 0, 239) / 7),
                                     people.areas, 0.3, 4};
  random_stream random{2};
  std::array<moments, 2> totals;
  for (int round = 0; round < 1000; ++round) {
    for (int k = 0; k < 2; ++k) {
      const drawn_sample drawn = k == 0 ? within_area_sampling{0.1}.draw(people.areas, random)
                                        : clustered.draw(people.areas, random);
      totals[k].add(people.welfare(drawn.rows).dot(detail::to_vector<double>(drawn.weights)));
      if (k == 0) REQUIRE(std::set(drawn.rows.begin(), drawn.rows.end()).size() == 24);
    }
  }
  for (const moments& total : totals) CHECK_THAT(people.welfare.sum(), total.band());
  CHECK_THROWS_WITH(within_area_sampling{30}.draw(people.areas, random), has("between 0 and 1"));
}

TEST_CASE("each standard method estimates every area, and the models beat the survey alone") {
  const equal_areas data{20, 150, 1};
  const known_population<double> people{data.welfare, data.rows.x, data.rows.area,
                                        Eigen::VectorXd::Constant(3000, equal_areas::line)};
  std::vector<study_method<double>> methods;
  for (const char* const name : {"direct", "fh", "ell", "eb", "hb", "gb2"})
    methods.push_back(standard_method(name, {.replicates = 50}));
  const study_results results =
      validate(people, methods, {.samples = 6, .indicators = {indicator::fgt(0)}});
  std::map<std::string, double> mse;
  for (const method_accuracy& average : results.averages) {
    CAPTURE(average.method);
    CHECK(average.estimated == 1);
    CHECK(std::abs(average.bias) < 4.5 * std::sqrt(average.mse / (6 * 20)));
    mse[average.method] = average.mse;
  }
  REQUIRE(mse.size() == 6);
  // ELL ignores each area's own sample, and so its effect.
  for (const char* const name : {"eb", "hb", "gb2"})
    CHECK(mse[name] < std::min(mse["direct"], mse["ell"]));
  CHECK_THROWS_WITH(standard_method("ebp"), has("'ebp'") && has("choose from"));
}

}  // namespace validate_test
