#include <boost/math/distributions/normal.hpp>
#include <smallarea/core/random.hpp>
#include <support/catch.hpp>

using namespace smallarea;

namespace {

/// The largest relative error over a grid, with a different point in each lane.
template <class Fast, class Exact>
double worst_error(double low, double high, const Fast& fast, const Exact& exact) {
  constexpr int points = 40000;
  constexpr int lanes = detail::lanes<detail::double_pack>;
  double worst = 0;
  for (int first = 0; first < points; first += lanes) {
    const auto x = detail::make_pack<detail::double_pack>(
        [&](auto i) { return low + (high - low) * (first + i + 0.37) / points; });
    for (int i = 0; i < lanes; ++i) {
      const double error = std::abs(detail::lane(fast(x), i) / exact(detail::lane(x, i)) - 1);
      if (!(error <= worst)) worst = error;
    }
  }
  return worst;
}

const boost::math::normal_distribution<long double> standard_normal;
constexpr double double_epsilon = std::numeric_limits<double>::epsilon();

}  // namespace

TEST_CASE("the vector exponential and logarithm are within two epsilon") {
  for (const double reach : {1e-3, 2.0, 708.0}) {
    CHECK(worst_error(
              -reach, reach, [](auto x) { return detail::fast_exp(x); },
              [](long double x) { return std::exp(x); }) < 2 * double_epsilon);
  }
  for (const auto& [low, high] :
       {std::pair{0.0, 1e-300}, {0.999, 1.001}, {0.0, 4.0}, {1.0, 1e300}}) {
    CHECK(worst_error(
              low, high, [](auto x) { return detail::fast_log(x); },
              [](long double x) { return std::log(x); }) < 2 * double_epsilon);
  }
  CHECK(detail::fast_exp(0.0) == 1);
  CHECK(detail::fast_exp(-1e300) == 0);
  CHECK(std::isinf(detail::fast_exp(1e300)));
  CHECK(std::isnan(detail::fast_exp(std::nan(""))));
}

TEST_CASE("normal probabilities match Boost.Math, in relative terms far into the tail") {
  for (const auto& [low, high] : {std::pair{-37.0, -5.0}, {-5.0, 9.0}}) {
    CHECK(worst_error(
              low, high, [](auto x) { return detail::normal_cdf(x); },
              [](long double x) { return cdf(standard_normal, x); }) < 5e-13);
  }
  CHECK(detail::normal_cdf(-1e9) == 0);
  CHECK(detail::normal_cdf(1e9) == 1);
}

TEST_CASE("each lane's normal quantile is its own, whichever octaves lie beside it") {
  std::array<detail::double_pack, 40> packs;
  const auto uniform = [](index_t i, index_t k) {
    return std::ldexp(0.9, static_cast<int>(-((7 * i + 3 * k) % 13) - i / 4));
  };
  for (index_t i = 0; i < 40; ++i)
    packs[i] = detail::make_pack<detail::double_pack>([&](index_t k) { return uniform(i, k); });
  detail::normal_quantiles(packs.data(), 40);
  for (index_t i = 0; i < 40; ++i) {
    for (index_t k = 0; k < detail::lanes<detail::double_pack>; ++k)
      REQUIRE_THAT(detail::lane(packs[i], k),
                   near(quantile(standard_normal, uniform(i, k)), 2e-11));
  }
}

TEST_CASE("normal quantiles match Boost.Math over every uniform that a stream can give") {
  const auto fast = [](double u) { return detail::normal_quantile(u); };
  const auto packed = [](detail::double_pack u) {
    std::array<detail::double_pack, 6> copies;
    copies.fill(u);
    detail::normal_quantiles(copies.data(), 6);
    return (copies[0] + copies[5]) / 2;
  };
  const auto exact = [](long double u) { return quantile(standard_normal, u); };
  for (const double high : {1.0, 1e-3, 1e-5}) CHECK(worst_error(0, high, packed, exact) < 2e-11);
  CHECK(fast(0.5) == 0);
  for (double u = 0x1p-53; u < 0.1; u *= 1.05) {
    REQUIRE_THAT(fast(u), near(exact(u), 2e-11));
    REQUIRE_THAT(fast(1 - u), near(exact(1 - u), 2e-11));
  }
  CHECK(detail::to_uniform(std::uint64_t{0}) == 0x1p-53);
  CHECK(detail::to_uniform(~std::uint64_t{0}) == 1 - 0x1p-53);
}

TEST_CASE("normal draws have the right share in each tail") {
  std::vector<double> draws(4'000'000);
  random_stream{11}.fill_normal(std::span{draws});
  for (const double cut : {0.0, 1.0, 2.0, 3.0, 4.0}) {
    const double expected = draws.size() * cdf(standard_normal, -cut);
    for (const double sign : {-1, 1}) {
      const double count = std::ranges::count_if(draws, [&](double x) { return sign * x > cut; });
      CHECK_THAT(count, WithinAbs(expected, 4.5 * std::sqrt(expected)));
    }
  }
}

TEST_CASE("filling a span gives the same draws as one call after another") {
  random_stream together{3};
  random_stream singly{3};
  std::vector<double> draws(21);
  together.fill_normal(std::span{draws});
  for (const double draw : draws) CHECK_THAT(draw, near(singly.normal(), 1e-14));
  CHECK(together() == singly());
}
