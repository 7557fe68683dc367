#include <map>
#include <smallarea/indicators.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;

TEST_CASE("inequality indicators match their definitions over pairs and over people") {
  const Eigen::VectorXd y = small_survey{}.welfare.head(25);
  std::vector<double> sizes;
  std::vector<double> list;
  for (int i = 0; i < y.size(); ++i)
    list.insert(list.end(), static_cast<int>(sizes.emplace_back(1 + i % 3)), y[i]);
  const Eigen::ArrayXd people = Eigen::Map<Eigen::ArrayXd>(list.data(), std::ssize(list));
  const Eigen::ArrayXd relative = people / people.mean();
  const auto gini_of = [](const Eigen::ArrayXd& values) {
    double gaps = 0;
    for (const double value : values) gaps += (values - value).abs().mean();
    return gaps / values.sum() / 2;
  };
  std::erase_if(list, [](double value) { return value >= 7; });
  const Eigen::ArrayXd poor = Eigen::Map<Eigen::ArrayXd>(list.data(), std::ssize(list));
  const double shortfall = 1 - poor.mean() / 7;
  const std::map<std::string, double> expected{
      {"gini", gini_of(people)},
      {"ge0", -relative.log().mean()},
      {"ge1", (relative * relative.log()).mean()},
      {"ge2", (relative - 1).square().mean() / 2},
      {"ge-1", (relative.inverse().mean() - 1) / 2},
      {"atkinson0.5", 1 - std::pow(relative.sqrt().mean(), 2)},
      {"atkinson1", 1 - std::exp(relative.log().mean())},
      {"atkinson2", 1 - 1 / relative.inverse().mean()},
      {"sen", double(poor.size()) / people.size() * (shortfall + (1 - shortfall) * gini_of(poor))}};
  for (const auto& [name, value] : expected) {
    INFO(name);
    CHECK_THAT(observed(indicator::named(name), y, 7.0, {.size = sizes}), near(value, 1e-12));
  }
  CHECK(std::isnan(observed(indicator::entropy(0), std::vector{0.0, 1.0})));
}

TEST_CASE("quantiles and quintile ratios, with ties that no scale of weights disturbs") {
  const std::vector<double> y{10, 1, 9, 2, 8, 3, 7, 4, 6, 5};
  const household_weights<double> weights{.weight = GENERATE(1.0, 2.0, 0.1, 1 / 3.0)};
  CHECK(observed(indicator::named("q50"), y, {}, weights) == 5.5);
  CHECK(observed(indicator::named("q30"), y, {}, weights) == 3.5);
  CHECK(observed(indicator::named("q25"), y, {}, weights) == 3);
  CHECK_THAT(observed(indicator::qsr(), y, {}, weights), near(19.0 / 3, 1e-14));
  const std::vector<double> unequal{1, 1, 1, 1, 1, 1, 1, 1, 1, 2};
  CHECK_THAT(observed(indicator::qsr(), y, {}, {.weight = unequal}), near(9.5 / 2, 1e-14));
  CHECK_THAT(observed(indicator::qsr_total(), y, {}, {.weight = unequal}), near(19.0 / 6, 1e-14));
  CHECK(observed(indicator::custom("top", [](auto welfare, auto) { return welfare.back(); }), y) ==
        10);
  CHECK_THROWS_WITH(indicator::named("q100"), has("between 0 and 1"));
}
