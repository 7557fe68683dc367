#include <smallarea/unit_level/gb2_distribution.hpp>
#include <support/catch.hpp>
#include <support/moments.hpp>

namespace gb2_distribution_test {
using namespace smallarea;
using law = gb2_distribution<double>;

const std::vector<law> laws{
    {3, 2.5, 0.8, 1.6}, {1000, 1, 4, 6}, {0.2, 1, 1, 0.7}, {5, 0.3, 60, 67}, {2, 6, 0.3, 0.6}};

/// The integral of factor(y) times the textbook density below z, by the double exponential rule in
/// the depth of log y below log z.
double integral(const law& d, double z, const std::function<long double(long double)>& factor) {
  long double sum = 0;
  for (int k = -4000; k <= 2400; ++k) {
    const long double s = k / 1000.0L;
    const long double depth = std::exp(1.5L * std::sinh(s));
    const long double r =
        std::pow(z * std::exp(-depth) / d.scale(), static_cast<long double>(d.power()));
    sum += factor(z * std::exp(-depth)) * d.power() * std::pow(r, d.p()) /
           std::pow(1 + r, d.p() + d.q()) * depth * 1.5L * std::cosh(s);
  }
  return static_cast<double>(
      sum / 1000 / std::beta(static_cast<long double>(d.p()), static_cast<long double>(d.q())));
}

TEST_CASE("the GB2's distribution function and partial moments agree with quadrature") {
  const law d = GENERATE(from_range(laws));
  const double share = GENERATE(1e-12, 0.01, 0.4, 0.97);
  CAPTURE(d.power(), d.p(), share);
  const double z = quantile(d, share);
  CHECK_THAT(cdf(d, z), near(share, 1e-11));
  CHECK_THAT(integral(d, z, [](long double) { return 1; }), near(share, 1e-10));
  CHECK_THAT((cdf(d, z * 1.00001) - cdf(d, z * 0.99999)) / (2e-5 * z), near(pdf(d, z), 1e-6));
  for (const double k : {0.5, 1.0, 2.0, 5.0}) {
    CAPTURE(k);
    CHECK_THAT(partial_moment(d, k, z),
               near(integral(d, z, [&](long double y) { return std::pow(y, k); }), 1e-10));
    CHECK_THAT((detail::gb2_gaps<double>{d.p(), d.q(), d.power(), detail::to_logit(d, z)}.fgt(k)),
               WithinAbs(integral(d, z, [&](long double y) { return std::pow(1 - y / z, k); }),
                         1e-10 * share));
  }
}

TEST_CASE("the GB2 is stable in its far tails, and says which moments exist") {
  const law d{2, 3, 1, 1.5};  // Singh-Maddala, whose upper tail is (1 + (y / 2)^3)^-1.5.
  CHECK_THAT(cdf(complement(d, 2e40)), near(1e-180, 1e-11));
  CHECK_THAT(quantile(complement(d, 1e-180)), near(2e40, 1e-11));
  CHECK_THAT(cdf(d, 2e-99), near(1.5e-297, 1e-11));
  CHECK_THAT(logpdf(d, 2e200), near(std::log(2.25) - 5.5 * 200 * std::log(10.0), 1e-13));
  CHECK(pdf(d, 0) == 0);
  CHECK(cdf(d, 0) == 0);
  CHECK(std::isinf(quantile(d, 1)));
  CHECK_THAT(mean(d), near(integral(d, 2e5, [](long double y) { return y; }), 1e-10));
  CHECK_THAT(variance(law{1, 1, 1, 4}), near(2.0 / 9, 1e-13));
  CHECK(std::isinf(moment(d, 4.5)));
  CHECK(!laws[2].has_moment(1));
  CHECK_THROWS_WITH(law(1, 0, 1, 1), has("power"));
  CHECK_THROWS_WITH(cdf(d, -1), has("-1"));
  CHECK_THAT(cdf(gb2_distribution<float>{2, 3, 1, 1.5}, 2), near(1 - std::pow(2, -1.5), 1e-6));
}

TEST_CASE("GB2 draws have its distribution") {
  const law d = GENERATE(from_range(laws));
  random_stream random{1};
  std::array<moments, 2> powers;
  for (int i = 0; i < 20000; ++i) {
    const double u = cdf(d, d(random));
    powers[0].add(u);
    powers[1].add(std::pow(2 * u - 1, 8));
  }
  CHECK_THAT(0.5, powers[0].band());
  CHECK_THAT(1.0 / 9, powers[1].band());
}

}  // namespace gb2_distribution_test
