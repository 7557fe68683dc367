#include <boost/math/quadrature/tanh_sinh.hpp>
#include <smallarea/indicators/detail/normal_law.hpp>
#include <support/catch.hpp>

using namespace smallarea;

namespace {

struct arsinh_scale {
  [[nodiscard]] double forward(double y) const { return std::asinh(y); }
  [[nodiscard]] double inverse(double t) const { return std::sinh(t); }
};

double expected_by_law(const transformation<double>& scale, const indicator& which, double m,
                       double s, double z) {
  using pack = detail::pack<double>;
  detail::tile_households<double> one{1, {1}, {z}, {1 / z}};
  const detail::normal_tile<pack> laws{{detail::broadcast<pack>(m)}, {detail::broadcast<pack>(s)}};
  const detail::normal_law<double> law{scale};
  detail::normal_law<double>::thresholds lines;
  law.prepare(one, {&which, 1}, lines);
  pack sum{};
  law.add_expected(one, lines, laws, {&which, 1}, &sum);
  return detail::lane(sum, 0);
}

double expected_by_quadrature(const transformation<double>& scale, const indicator& which, double m,
                              double s, double z) {
  static boost::math::quadrature::tanh_sinh<double> rule;
  const double top = which.needs_line() ? std::min((scale.forward(z) - m) / s, 16.0) : 16;
  const auto integrand = [&](double v) {
    const double y = scale.inverse(m + s * v);
    const double term =
        which.needs_line() ? std::pow(std::max(1 - y / z, 0.0), which.parameter()) : y;
    return term * std::exp(-v * v / 2) / std::sqrt(2 * M_PI);
  };
  const double middle = std::min(top - 1, 0.0);
  return rule.integrate(integrand, middle - 14, middle, 1e-13) +
         rule.integrate(integrand, middle, top, 1e-13);
}

}  // namespace

TEST_CASE("expected indicators agree with quadrature, from far below the line to far above it") {
  const int chosen = GENERATE(0, 1, 2, 3);
  const std::array<transformation<double>, 4> scales{no_transformation{}, log_transformation{},
                                                     log_transformation{30}, arsinh_scale{}};
  const transformation<double>& scale = scales[chosen];
  const double z = 50;
  for (const std::string name : {"mean", "fgt0", "fgt1", "fgt2", "fgt0.1", "fgt1.5", "fgt3"}) {
    for (const double s : {0.05, 0.5, 1.3}) {
      for (const double t : {-12.0, -4.0, -1.0, 0.0, 0.7, 3.0, 12.0}) {
        const double spread = chosen == 0 ? 20 * s : s;
        const double m = scale.forward(z) - t * spread;
        const indicator which = indicator::named(name);
        INFO(chosen << ' ' << name << " s=" << s << " t=" << t);
        CHECK_THAT(expected_by_law(scale, which, m, spread, z),
                   near(expected_by_quadrature(scale, which, m, spread, z), 1e-9));
      }
    }
  }
}
