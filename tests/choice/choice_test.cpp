#include <smallarea/choice.hpp>
#include <support/catch.hpp>
#include <support/equal_areas.hpp>

namespace choice_test {
using namespace smallarea;
using family = model_trial::family;

household_sample<double> sample_of(const equal_areas& data) {
  return {data.design(), data.welfare, data.rows.area, equal_areas::line};
}

TEST_CASE("folds keep each PSU whole, and share out each area's PSUs evenly") {
  std::vector<int> areas;
  std::vector<int> psus;
  for (int row = 0; row < 120; ++row) {
    areas.push_back(row / 30);
    psus.push_back(row / 3);
  }
  const std::vector<int> folds = assign_folds(areas, psus);
  std::map<std::pair<int, int>, int> counts;
  for (int row = 0; row < 120; ++row) {
    CHECK(folds[row] == folds[row - row % 3]);
    ++counts[{areas[row], folds[row]}];
  }
  CHECK(counts.size() == 20);
  for (const auto& entry : counts) CHECK(entry.second == 6);
  CHECK(assign_folds(areas, psus, {.seed = 2}) != folds);
  CHECK(std::ranges::count(assign_folds(areas, {}, {.most_households = 60}), -1) == 60);
  CHECK_THROWS_WITH(assign_folds(areas, psus, {.folds = 1}), has("folds"));
}

TEST_CASE("the terms that matter are chosen, and a copy of one is not") {
  const equal_areas data{20, 50, 1};
  term_design<double> candidates = data.design();
  candidates.values.conservativeResize(Eigen::NoChange, 4);
  candidates.values.col(3) = 2 * candidates.values.col(1);
  candidates.terms.push_back({"twice x1", {3}});
  const term_choice<double> choice = choose_terms(candidates, data.welfare, data.rows.area);
  CHECK(choice.design.names() == std::vector<std::string>{"x1", "x2"});
  CHECK(choice.design.values == data.rows.x);
  CHECK_FALSE(choice.clustered);
}

TEST_CASE("the contest keeps the log-normal model where it is true") {
  const equal_areas data{20, 100, 1};
  const model_choice choice = choose_model(sample_of(data));
  CHECK(choice.chosen().scale == family::log);
  CHECK_FALSE(choice.chosen().unequal_variances);
  CHECK_FALSE(choice.chosen().robust);
  CHECK_FALSE(choice.prefers_logistic);
  CHECK(choice.chosen().score < 1);
  const auto by_hand = fit(nested_error{
      data.welfare, data.rows.x, data.rows.area, {.transformation = log_transformation{}}});
  CHECK(fit(sample_of(data), choice).coefficients().isApprox(by_hand.coefficients(), 1e-10));
}

TEST_CASE("the contest finds the term that the errors' variance follows") {
  const equal_areas data{20, 200, 1, [](double normal, const households& rows, int row) {
                           return normal * (rows.x(row, 2) == 1 ? 2 : 0.4);
                         }};
  const model_choice choice = choose_model(sample_of(data));
  CHECK(choice.chosen().unequal_variances);
  CHECK(std::ranges::count(choice.variance_terms, 1) == 1);
  CHECK(choice.chosen().score < choice.trials[0].score);
  const model_choice alone = choose_model(sample_of(data), {.executor = thread_executor{1}});
  CHECK(alone.chosen().score == choice.chosen().score);
}

TEST_CASE("a sample that cannot be used is refused") {
  household_sample<double> sample = sample_of({4, 10, 1});
  sample.line = {};
  CHECK_THROWS_WITH(choose_model(sample), has("poverty line"));
  sample.design.terms[0].columns = {7};
  CHECK_THROWS_AS(choose_terms(sample.design, sample.welfare, sample.areas), input_error);
}

TEST_CASE("merged rates keep the mean gap of the poor") {
  const auto row = [](const char* name, double value, double people = 100) {
    return estimate<double>{"area", "a", name, value, value / 10, {}, {}, 5, people};
  };
  const estimates<double> welfare{{row("mean", 9), row("fgt0", 0.4), row("fgt1", 0.1)}};
  const estimates<double> merged = merge_rates(welfare, {{row("fgt0", 0.2)}});
  CHECK(merged.at("a", "mean").value == 9);
  CHECK(merged.at("a", "fgt0").value == 0.2);
  CHECK_THAT(merged.at("a", "fgt1").value, near(0.05, 1e-12));
  CHECK_THROWS_WITH(merge_rates(welfare, {{row("fgt0", 0.2, 90)}}), has("population"));
}

}  // namespace choice_test
