#include <boost/math/quadrature/tanh_sinh.hpp>
#include <smallarea/census/detail/normal_expectations.hpp>
#include <smallarea/core/random.hpp>
#include <support/catch.hpp>

using namespace smallarea;

namespace {

struct arsinh_scale {
  [[nodiscard]] double forward(double y) const { return std::asinh(y); }
  [[nodiscard]] double inverse(double t) const { return std::sinh(t); }
};

enum class route { single, shared_spread, own_spread };

/// By a closed form if there is one, and else by a table or by the rule for a single household.
double expected_by_law(const transformation<double>& scale, const indicator& which, double m,
                       double s, double z, route how) {
  using pack = detail::pack<double>;
  detail::census_tile<double> one;
  one.reshape(1, 0, 1, false);
  one.size[0] = 1;
  one.lines[0].value[0] = z;
  one.invert_lines();
  const Eigen::VectorXd variance = Eigen::VectorXd::Constant(1, s * s);
  detail::normal_expectations<double> law{scale, {}, 0.9 * variance, 1.3 * variance};
  // Tables are made only for the lines that are announced.
  law.prepare({how == route::single ? std::vector<double>{} : std::vector{z}}, {&which, 1},
              how != route::shared_spread, thread_executor{1});
  pack sum{};
  const auto describe = [&](auto, detail::normal_tile<pack>& laws) {
    laws.location[0] = detail::broadcast<pack>(m);
    laws.scale[0] = detail::broadcast<pack>(s);
  };
  law.add(one, {}, {&which, 1}, describe, &sum);
  return detail::lane(sum, 0);
}

double expected_by_quadrature(const transformation<double>& scale, const indicator& which, double m,
                              double s, double z) {
  static boost::math::quadrature::tanh_sinh<double> rule;
  const double top = which.needs_line() ? std::min((scale.forward(z) - m) / s, 16.0) : 16;
  const auto integrand = [&](double v, double /*distance_to_the_end*/) {
    const double y = scale.inverse(m + s * v);
    const double term =
        which.needs_line() ? std::pow(std::max(1 - y / z, 0.0), which.parameter()) : y;
    return term * std::exp(-v * v / 2) / std::sqrt(2 * M_PI);
  };
  // Split where a Box-Cox range begins, since the integrand has a kink there.
  const bool bounded =
      scale.kind() == transformation<double>::family::box_cox && scale.lambda() > 0;
  const double kink = bounded ? (-1 / scale.lambda() - m) / s : -1e9;
  const double middle = kink > -14 && kink < top ? kink : std::min(top - 1, 0.0);
  return rule.integrate(integrand, std::min(middle, 0.0) - 14, middle, 1e-13) +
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
        CHECK_THAT(expected_by_law(scale, which, m, spread, z, route::single),
                   near(expected_by_quadrature(scale, which, m, spread, z), 1e-9));
      }
    }
  }
}

TEST_CASE(
    "tables and the single household's rule agree with quadrature under every transformation") {
  const int chosen = GENERATE(range(0, 8));
  const std::array<transformation<double>, 8> scales{
      box_cox_transformation{0.6},  box_cox_transformation{1.7, 10},
      box_cox_transformation{0},    box_cox_transformation{-0.05},
      box_cox_transformation{0.1},  dual_transformation{0.4},
      log_shift_transformation{25}, log_transformation{}};
  transformation<double> scale = scales[chosen];
  scale.set_ceiling(1e9);  // As a model would: without one, a negative power has no mean.
  const double z = 50;
  const double s =
      0.5 * z * std::exp(detail::log_slopes<double>(scale, Eigen::VectorXd::Constant(1, z))[0]);
  CHECK_THAT(scale.inverse(scale.forward(z)), near(z, 1e-14));
  for (const std::string name : {"mean", "fgt0", "fgt1", "fgt2", "fgt0.5"}) {
    for (const double t : {-9.0, -6.9, -2.0, 0.3, 2.5, 6.0}) {
      const double m = scale.forward(z) - t * s;
      const indicator which = indicator::named(name);
      const double expected = expected_by_quadrature(scale, which, m, s, z);
      INFO(chosen << ' ' << name << " t=" << t);
      // A table's error is absolute: for the mean, in units of the line or of the mean itself.
      const double allowed = 1e-9 * (name == "mean" ? std::max(z, expected) : 1);
      for (const route how : {route::single, route::shared_spread, route::own_spread})
        CHECK_THAT(expected_by_law(scale, which, m, s, z, how), WithinAbs(expected, allowed));
    }
  }
}

TEST_CASE(
    "tables for unequal variances serve many sets and lines, or leave households to the rule") {
  using pack = detail::pack<double>;
  const auto [power, shift, ceiling] = GENERATE(table<double, double, double>(
      {{0.3, 0, 1e9}, {0.5, 20, 1e9}, {0, 0, 1e9}, {-0.15, 5, 2e4}, {-0.4, 0, 3e3}}));
  transformation<double> scale = box_cox_transformation{power, shift};
  scale.set_ceiling(ceiling);
  const std::vector<indicator> indicators{indicator::mean(), indicator::fgt(0), indicator::fgt(1),
                                          indicator::fgt(2.5)};
  constexpr index_t sets = 16;
  const Eigen::VectorXd lambda = Eigen::VectorXd::LinSpaced(sets, power - 0.02, power + 0.02);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(sets);
  detail::normal_expectations<double> tabled{scale, lambda, ones, ones};
  detail::normal_expectations<double> single{scale, lambda, ones, ones};
  tabled.prepare({{50, 80}}, indicators, true, thread_executor{1});
  single.prepare({{}}, indicators, true, thread_executor{1});
  random_stream random{4};
  for (int trial = 0; trial < 12; ++trial) {
    detail::census_tile<double> tile;
    tile.reshape(1 + random.below(detail::tile_rows), 0, 1, false);
    for (int row = 0; row < tile.count; ++row) {
      tile.size[row] = static_cast<double>(1 + random.below(5));
      tile.lines[0].value[row] = std::array{50, 80, 33}.at(random.below(3));
    }
    tile.invert_lines();
    const auto describe = [&, unit = std::pow(60 + shift, power)](index_t group,
                                                                  detail::normal_tile<pack>& laws) {
      random_stream same{static_cast<std::uint64_t>(trial)};
      laws.scale_step = 1;
      for (int row = 0; row < tile.count; ++row) {
        const double s = 0.5 * unit * std::exp(0.3 * same.normal());
        laws.scale[row] =
            detail::make_pack<pack>([&](index_t) { return s * std::exp(0.05 * same.normal()); });
        laws.location[row] = tabled.scale(group).forward(60) + 2.5 * s * same.normal();
      }
    };
    std::vector<pack> found(sets * indicators.size());
    std::vector<pack> wanted = found;
    tabled.add(tile, {}, indicators, describe, found.data());
    single.add(tile, {}, indicators, describe, wanted.data());
    for (index_t i = 0; i < 4 * sets / detail::lanes<pack>; ++i) {
      const double allowed = 1e-6 * 3 * static_cast<double>(tile.count) * (i % 4 == 0 ? 100 : 1);
      for (index_t k = 0; k < detail::lanes<pack>; ++k)
        CHECK_THAT(detail::lane(found[i], k), WithinAbs(detail::lane(wanted[i], k), allowed));
    }
  }
}

TEST_CASE(
    "the closed forms in many sets agree with the scalar formula, however the households spread") {
  using pack = detail::pack<double>;
  const double shift = GENERATE(0, 400);
  const double z = 50;
  const std::vector<indicator> indicators{indicator::mean(), indicator::fgt(0), indicator::fgt(1),
                                          indicator::fgt(2)};
  random_stream random{7};
  for (int trial = 0; trial < 300; ++trial) {
    const double s = 0.03 * std::pow(shift == 0 ? 100 : 10, random.uniform());
    const double centre = std::log(z + shift) + s * (16 * random.uniform() - 8);
    const double spread = s * std::pow(10, 2 * random.uniform() - 1.3);
    const double wobble = s * std::pow(10, 3 * random.uniform() - 3);
    detail::census_tile<double> tile;
    tile.reshape(1 + random.below(detail::tile_rows), 0, 1, false);
    std::vector<double> base(tile.count);
    for (int row = 0; row < tile.count; ++row) {
      tile.size[row] = static_cast<double>(random.below(9) + (row == 0 ? 1 : 0));
      tile.lines[0].value[row] = z;
      base[row] = centre + spread * (trial % 2 == 0 ? random.normal() : row % 2);
    }
    tile.invert_lines();
    const Eigen::MatrixXd m = Eigen::MatrixXd::NullaryExpr(
        tile.count, 16, [&](auto row, auto) { return base[row] + wobble * random.normal(); });
    const Eigen::VectorXd variance = Eigen::VectorXd::Constant(16, s * s);
    detail::normal_expectations<double> law{log_transformation{shift}, {}, variance, variance};
    law.prepare({{z}}, indicators, false, thread_executor{1});
    constexpr int lanes = detail::lanes<pack>;
    std::vector<pack> sums(4 * 16 / lanes);
    const auto describe = [&](auto group, detail::normal_tile<pack>& laws) {
      laws.scale[0] = detail::broadcast<pack>(s);
      for (int row = 0; row < tile.count; ++row)
        laws.location[row] =
            detail::make_pack<pack>([&](auto i) { return m(row, group * lanes + i); });
    };
    law.add(tile, {}, indicators, describe, sums.data());
    for (int set = 0; set < 16; ++set) {
      std::array<long double, 4> exact{};
      long double people = 0;
      for (int row = 0; row < tile.count; ++row) {
        const long double t = (std::log(static_cast<long double>(z + shift)) - m(row, set)) / s;
        const auto partial = [&](long double k) {
          return std::exp(k * s * (k * s / 2 - t)) * std::erfc((k * s - t) / std::sqrt(2.0L)) / 2;
        };
        const long double weight = tile.size[row];
        const long double stretch = 1 + shift / z;
        people += weight;
        exact[0] += weight * std::exp(m(row, set) + s * s / 2);
        exact[1] += weight * partial(0);
        exact[2] += weight * stretch * (partial(0) - partial(1));
        exact[3] += weight * stretch * stretch * (partial(0) - 2 * partial(1) + partial(2));
      }
      const auto found = [&](int i) {
        return detail::lane(sums[set / lanes * 4 + i], set % lanes);
      };
      INFO("trial " << trial << " s=" << s);
      REQUIRE_THAT(found(0) + shift * people, near(exact[0], 1e-11));
      for (int i = 1; i < 4; ++i)
        REQUIRE_THAT(found(i) / people, WithinAbs(exact[i] / people, 1e-10));
    }
  }
}
