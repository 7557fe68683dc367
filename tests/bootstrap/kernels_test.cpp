#include <smallarea/bootstrap.hpp>
#include <smallarea/bootstrap/detail/error_source.hpp>
#include <support/moments.hpp>

using namespace smallarea;

static_assert(!bootstrap_kernel<int, double>);

TEMPLATE_TEST_CASE("every kernel draws errors with mean 0 and variance 1", "", parametric_kernel,
                   residual_kernel, wild_kernel) {
  random_stream random{2};
  Eigen::VectorXd skewed(5000);
  for (double& value : skewed) value = 3 + 10 * random.gamma(2);
  const detail::error_source<double> source{TestType{}, skewed};
  std::array<moments, 3> powers;
  const auto add = [&](double error) {
    for (int k = 0; k < 3; ++k) powers[k].add(std::pow(error, k + 1));
  };
  const bool sampled = GENERATE(true, false);
  for (std::uint64_t replicate = 0; replicate < 10; ++replicate) {
    const Eigen::VectorXd redrawn = source.redraw(random_stream{1, {replicate}}, skewed.size());
    for (std::uint64_t i = 0; i < 5000; ++i)
      add(sampled ? redrawn[i] : source.draw(random_stream{1, {replicate, i}}));
  }
  CHECK_THAT(0, powers[0].band());
  CHECK_THAT(1, powers[1].band());
  const double skewness = detail::standardised(skewed).array().cube().mean();
  CHECK_THAT((std::same_as<TestType, residual_kernel> ? skewness : 0), powers[2].band());
}

TEST_CASE("the wild kernel keeps each sampled household's size of residual") {
  const Eigen::VectorXd residuals = Eigen::Vector4d{-3, -1, 0, 4};
  const detail::error_source<double> source{wild_kernel{}, residuals};
  CHECK(source.redraw(random_stream{1}, 4).cwiseAbs() ==
        detail::standardised(residuals).cwiseAbs());
}

TEST_CASE("failed refits are counted and reported, and boundary ones kept") {
  struct refit {
    bool on_boundary;
  };
  const auto results =
      detail::run_replicates<refit>({.replicates = 10}, [](auto b) -> std::optional<refit> {
        if (b == 3) return std::nullopt;
        return refit{b < 2};
      });
  CHECK(results.refits.size() == 9);
  CHECK(results.report.failed == 1);
  CHECK(results.report.on_boundary == 2);
  CHECK_THAT(results.findings.at(0).message, has("1 of 10 bootstrap refits failed"));
}
