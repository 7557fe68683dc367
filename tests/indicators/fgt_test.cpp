#include <smallarea/indicators.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;

TEST_CASE("FGT by hand") {
  const std::vector<double> y{-10, 5, 10, 20};
  CHECK(fgt(y, 10.0, 0) == 0.5);  // On the line is not poor.
  CHECK(fgt(y, 10.0, 1) == (2 + 0.5) / 4);
  CHECK(fgt(y, 10.0, 2) == (4 + 0.25) / 4);
  CHECK_THAT(fgt(std::span{y}, 10.0, 0.5), near((std::sqrt(2) + std::sqrt(0.5)) / 4, 1e-15));
  CHECK(fgt(y, std::vector{10.0, 5.0, 20.0, 40.0}, 1) == (2 + 0.5 + 0.5) / 4);
  CHECK(fgt(y, 10.0, 1,
            {.weight = std::vector{0.0, 2.0, 1.0, 1.0}, .size = Eigen::Vector4d{9, 3, 1, 1}}) ==
        3.0 / 8);
}

TEST_CASE("FGT ignores the units of welfare and weights, and falls with alpha") {
  const Eigen::VectorXd y = small_survey{GENERATE(1U, 2U, 3U)}.welfare;
  double previous = 1;
  for (const double alpha : {0.0, 0.3, 1.0, 2.0, 3.5}) {
    const double value = fgt(y, 7.0, alpha);
    CHECK_THAT(fgt(1000 * y, 7000.0, alpha, {.weight = 2.0}), near(value, 1e-13));
    CHECK(value < previous);
    previous = value;
  }
}

TEST_CASE("FGT says what is wrong with its input") {
  const std::vector<double> y{1, 2};
  CHECK_THROWS_WITH(fgt(y, 0.0, 1), has("line[0] = 0"));
  CHECK_THROWS_WITH(fgt(y, {}, 1), has("no poverty line"));
  CHECK_THROWS_WITH(fgt(y, 1.0, -1), has("alpha = -1"));
  CHECK_THROWS_WITH(fgt(y, 1.0, 1, {.size = std::vector{1.0, -2.0}}), has("size[1] = -2"));
  CHECK_THROWS_WITH(fgt(y, 1.0, 1, {.weight = std::vector{1.0}}),
                    has("weight has length 1; expected 2"));
  CHECK_THROWS_WITH(fgt(y, 1.0, 1, {.weight = 0.0}), has("no household"));
  CHECK_THROWS_WITH(fgt(std::vector{std::nan("")}, 1.0, 1), has("welfare[0] = nan"));
  CHECK(indicator::named("fgt1.5").parameter() == 1.5);
  CHECK_THROWS_WITH(indicator::named("fgt"), has("unknown indicator 'fgt'"));
}
