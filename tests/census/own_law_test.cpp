#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/household_law.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

namespace own_law_test {

using namespace smallarea;

/// Welfare is uniform from 0 to 4 + the first covariate's square + the area's number.
struct uniform_law {
  [[nodiscard]] index_t sets() const { return 500; }
  [[nodiscard]] double area_effect(index_t /*set*/, const std::string& area,
                                   random_stream& /*random*/) const {
    return std::stod(area);
  }
  [[nodiscard]] double draw(index_t /*set*/, std::span<const double> x, double effect,
                            random_stream& random) const {
    return top(x[1], effect) * random.uniform();
  }
  static double top(double x, double effect) { return 4 + x * x + effect; }
};

struct integrated_law : uniform_law {
  [[nodiscard]] double expect(index_t /*set*/, std::span<const double> x, double effect,
                              const indicator& which, double line) const {
    return which.needs_line() ? line / top(x[1], effect) / (which.parameter() + 1)
                              : top(x[1], effect) / 2;
  }
};

TEST_CASE("a law from outside the library has its own moments in the census") {
  small_survey data;
  const households census{{50, 200}, data.random};
  const law_survey<> survey{data.welfare, data.rows.x, data.rows.area};
  const matrix_census source{census.x, census.area, {.line = 3}};
  double rate = 0;
  double variance = 0;
  for (int row = 50; row < 250; ++row) {
    const double chance = 3 / uniform_law::top(census.x(row, 1), 1);
    rate += chance / 200;
    variance += chance * (1 - chance) / 40000;
  }
  const auto drawn =
      predict_from_law(uniform_law{}, survey, source, {}, {.executor = thread_executor{1}});
  CHECK_THAT(drawn.at("1", "fgt0").value, WithinAbs(rate, 4.5 * std::sqrt(variance / 500)));
  CHECK_THAT(drawn.at("1", "fgt0").se.value(), near(std::sqrt(variance), 4.5 / std::sqrt(1000)));
  CHECK(predict_from_law(uniform_law{}, survey, source, {}, {.executor = thread_executor{3}})
            .draws.values == drawn.draws.values);
  const auto exact = predict_from_law(integrated_law{}, survey, source);
  CHECK_THAT(exact.at("1", "fgt0").value, near(rate, 1e-10));
  CHECK_THAT(exact.at("1", "fgt2").value, near(rate / 3, 1e-10));
}

TEST_CASE("options own their numbers, and integers serve as numbers") {
  const auto weights = [] {
    const std::vector<int> sizes{1, 2, 3, 4};
    return household_weights<double>{.size = sizes};
  }();
  const auto census = [] {
    const Eigen::VectorXd lines = Eigen::VectorXd::Constant(4, 6);
    return matrix_census{
        Eigen::MatrixXd::Constant(4, 3, 5).eval().leftCols(2), {1, 1, 2, 2}, {.line = lines}};
  }();
  const std::vector<std::vector<double>> reuse(20, std::vector<double>(4, -1));
  CHECK(fgt(std::vector<int>{1, 2, 3, 4}, 3, 0, weights) == 0.3);
  census.scan(thread_executor{1}, [](const census_block<double>& block) {
    CHECK(block.covariates == std::vector<double>(8, 5));
    CHECK(block.lines[0].values == std::vector<double>(4, 6));
  });
  STATIC_REQUIRE(!std::is_reference_v<decltype(estimates<double>{}.at("1", "mean"))>);
  STATIC_REQUIRE(std::same_as<decltype(draws<double>{}.by_chain(0)), Eigen::MatrixXd>);
}

TEST_CASE("a census in single precision serves a fit in double") {
  small_survey data;
  const auto fitted = fit(nested_error{data.y, data.rows.x, data.rows.area});
  const Eigen::MatrixXf x = data.rows.x.cast<float>();
  CHECK_THAT(empirical_best(fitted, matrix_census{x, data.rows.area}, {.textbook = true},
                            {.replicates = 0})
                 .rows[3]
                 .value,
             near(empirical_best(fitted, matrix_census{data.rows.x, data.rows.area},
                                 {.textbook = true}, {.replicates = 0})
                      .rows[3]
                      .value,
                  1e-6));
}

}  // namespace own_law_test
