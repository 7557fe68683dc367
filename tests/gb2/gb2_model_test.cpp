#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <support/chains.hpp>
#include <support/moments.hpp>
#include <support/stored.hpp>

namespace gb2_model_test {
using namespace smallarea;
using enum gb2_family;

/// Households of equal areas, with one covariate, in turn by area.
struct skewed {
  skewed(int rows, int areas, const detail::gb2_shape& shape, random_stream& random,
         double effect_sd = 0.25, const Eigen::Vector2d& beta = {1, 0.5})
      : x(rows, 2), y(rows), effects(effect_sd * detail::normal_vector<double>(areas, random)) {
    for (int i = 0; i < rows; ++i) {
      area.push_back(i % areas);
      x.row(i) << 1, random.normal();
      y[i] = gb2_distribution<double>{std::exp(x.row(i).dot(beta) + effects[i % areas]),
                                      shape.power, shape.p, shape.q}(random);
    }
  }

  [[nodiscard]] gb2_target<double> first(int rows, const gb2_options& options = {}) const {
    return {Eigen::VectorXd(y.head(rows)), Eigen::MatrixXd(x.topRows(rows)),
            std::span{area}.first(rows), options};
  }

  Eigen::MatrixXd x;
  Eigen::VectorXd y;
  Eigen::VectorXd effects;
  std::vector<int> area;
};

TEST_CASE("each family's posterior agrees with Stan's, in any units") {
  const gb2_family family = GENERATE(generalized_gamma, gb2_family::gamma, exponential);
  const double unit = GENERATE(1.0, 1000.0);
  const std::string name{to_string(family)};
  const csv_table rows{stored_path("gb2")};
  Eigen::MatrixXd x = Eigen::MatrixXd::Ones(rows.rows(), 2);
  x.col(1) = rows.numbers("x");
  const auto sampled = sample(gb2_target<double>{
      Eigen::VectorXd(rows.numbers(name) * unit), x, rows.labels("area"), {family}});
  CHECK(summarise(sampled).converged);
  const auto stan = [&](const std::string& what, const std::string& variable) {
    return stored_values("gb2_expected", name + ' ' + what).at(variable);
  };
  for (const auto& [variable, mean] : stored_list("gb2_expected", name + " mean")) {
    CAPTURE(name, variable, unit);
    const auto j = sampled.draws.position(variable);
    Eigen::MatrixXd chains = sampled.draws.by_chain(j);
    if (j < sampled.target.parameter_count()) chains = chains.array().log();
    if (variable == "x0") chains.array() -= std::log(unit);
    check_posterior(chains, mean, stan("sd", variable), stan("mean_mcse", variable),
                    stan("sd_mcse", variable));
  }
}

TEST_CASE("a large survey's joint proposal and short basis give the posterior of the blocks") {
  random_stream random{9};
  const skewed data{13'000, 30, {generalized_gamma, 2, 1.5}, random};
  Eigen::MatrixXd x(13'000, 8);
  x << data.x, detail::normal_vector<double>(6 * 13'000, random).reshaped(13'000, 6);
  const gb2_target<double> target{data.y, x, data.area};
  detail::gb2_kernel blocks = target.default_kernel();
  REQUIRE(blocks.joint);
  blocks.joint.reset();
  const mcmc_options options{.chains = 2, .iterations = 250, .warmup = 150};
  const draws<double> joint = sample(target, options).draws;
  const draws<double> apart = sample(target, options, blocks).draws;
  for (index_t j = 0; j < 13; ++j) {
    INFO(joint.names[j]);
    const double error = std::hypot(mcse_mean(joint.by_chain(j)), mcse_mean(apart.by_chain(j)));
    CHECK_THAT(joint.values.col(j).mean(), WithinAbs(apart.values.col(j).mean(), 4.5 * error));
    CHECK(ess_bulk(joint.by_chain(j)) > 100);
  }
  const Eigen::ArrayXd slope = joint.values.col(4);
  const double spread = std::sqrt((slope - slope.mean()).square().mean());
  CHECK_THAT(slope.mean(), WithinAbs(0.5, 4 * spread));

  // The effects' step keeps the state as a fresh evaluation has it.
  gb2_target<double>::state state = target.start(random);
  CHECK(target.gibbs_step(0, state, random).accepted > 0);
  CHECK_THAT(state.log_density, near(target.at(state.position).log_density, 1e-12));
}

TEST_CASE("the GB2 models pass simulation-based calibration") {
  const auto [family, effects] =
      GENERATE(std::pair{generalized_gamma, true}, std::pair{gb2_family::gamma, true},
               std::pair{exponential, true}, std::pair{generalized_gamma, false});
  CAPTURE(to_string(family), effects);
  const gb2_prior prior{gamma_prior{6, 2}, gamma_prior{3, 15}, {8, 4}, 1.0};
  random_stream random{11};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(80); ++round) {
    const double alpha = random.gamma(6) / 2;
    const double power = family == generalized_gamma ? random.gamma(8) / 4 : 1;
    const double variance = effects ? random.gamma(3) / 15 : 0;
    const Eigen::Vector2d beta = detail::normal_vector<double>(2, random);
    const skewed data{40, 5, {family, alpha, power}, random, std::sqrt(variance), beta};
    const draws<double> found =
        sample(data.first(40, {family, effects, prior}),
               {.chains = 1, .iterations = 63, .warmup = 200, .thin = 5, .seed = random()})
            .draws;
    for (const auto& [name, truth] : {std::pair{"alpha", alpha},
                                      {"gamma", power},
                                      {"area_variance", variance},
                                      {"x0", beta[0]},
                                      {"x1", beta[1]},
                                      {"effect[0]", data.effects[0]}}) {
      if (std::ranges::count(found.names, name) > 0)
        ranks.add(name, truth, found.values.col(found.position(name)));
    }
  }
  ranks.check();
}

TEST_CASE("GB2 prediction equals the sum of the distribution's own partial moments") {
  const auto [family, alpha, power] =
      GENERATE(std::tuple{generalized_gamma, 2.0, 5.0}, std::tuple{gb2_family::gamma, 20.0, 1.0},
               std::tuple{exponential, 1.7, 1.0});
  CAPTURE(to_string(family));
  random_stream random{3};
  skewed data{900, 3, {family, alpha, power}, random};
  const auto sampled =
      sample(data.first(600, {family}), {.chains = 1, .iterations = 19, .warmup = 200});
  data.x.col(1).tail(9) *= 30;  // Far outside the tables.
  data.x.col(1) = data.x.col(1).cwiseMin(12);
  const Eigen::VectorXd line = Eigen::VectorXd::LinSpaced(900, 1, 3);
  const Eigen::VectorXd size = Eigen::VectorXd::LinSpaced(900, 1, 5);
  const std::vector<indicator> asked{indicator::named("fgt0"), indicator::named("fgt1"),
                                     indicator::named("fgt2"), indicator::named("fgt1.5"),
                                     indicator::named("mean")};
  const auto results =
      hierarchical_bayes(sampled, matrix_census{data.x, data.area, {.line = line, .size = size}},
                         {.indicators = asked, .textbook = true});
  Eigen::Array<double, 5, 1> sums = Eigen::Array<double, 5, 1>::Zero();
  double people = 0;
  for (int r = 0; r < 19; ++r) {
    const detail::gb2_shape shape = detail::shape_in(sampled.target, sampled.draws.values, r);
    const auto value = [&](const char* name) {
      return sampled.draws.values(r, sampled.draws.position(name));
    };
    for (int i = 0; i < 900; i += 3) {
      const gb2_distribution<double> law{
          std::exp(value("x0") + value("x1") * data.x(i, 1) + value("effect[0]")), shape.power,
          shape.p, shape.q};
      const double below = cdf(law, line[i]);
      const double first = partial_moment(law, 1, line[i]) / line[i];
      sums +=
          size[i] * Eigen::Array<double, 5, 1>{
                        below, below - first,
                        below - 2 * first + partial_moment(law, 2, line[i]) / (line[i] * line[i]),
                        detail::gb2_gaps<double>{shape.p, shape.q, shape.power,
                                                 detail::to_logit(law, line[i])}
                            .fgt(1.5),
                        mean(law)};
      people += size[i];
    }
  }
  for (int k = 0; k < 5; ++k) CHECK_THAT(results.rows[k].value, near(sums[k] / people, 1e-9));
  CHECK(results.rows[4].se.has_value() == (family != exponential));
}

TEST_CASE("drawn GB2 censuses average to the expectations, and unsampled areas borrow effects") {
  const double power = GENERATE(1.0, 5.0);  // Shapes above and below 1.
  random_stream random{4};
  skewed data{6000, 10, {generalized_gamma, 3, power}, random};
  auto sampled = sample(data.first(1000), {.chains = 1, .iterations = 400, .warmup = 200});
  sampled.draws.values = sampled.draws.values.row(0).replicate(400, 1).eval();
  const auto by_law = data.first(1000, {.unsampled = unsampled_effects::normal});
  for (int& code : data.area) code += code == 9 ? 1 : 0;
  const matrix_census census{data.x, data.area, {.line = 2.0}};
  const auto results =
      hierarchical_bayes(sampled, census, {.textbook = true}, {.executor = thread_executor{1}});
  for (int k = 0; k < 36; ++k)
    CHECK_THAT(results.rows[k].value, WithinAbs(results.draws.values.col(k).mean(),
                                                4.5 * results.rows[k].se.value() / 20));
  CHECK(results.draws.values ==
        hierarchical_bayes(sampled, census, {.textbook = true}, {.executor = thread_executor{3}})
            .draws.values);
  // The unsampled area's log mean varies as the sampled effects do, or as the model says.
  const Eigen::VectorXd effects = sampled.draws.values.row(0).tail(10);
  const auto spread = [](const drawn_estimates<double>& found, int column) {
    return detail::variance_of(
        detail::as_span<double>(found.draws.values.col(column).array().log().matrix().eval()));
  };
  const double noise = spread(results, 0);
  CHECK_THAT(spread(results, 36) - noise,
             near((effects.array() - effects.mean()).square().mean(), 4.5 * std::sqrt(2.0 / 400)));
  CHECK(results.rows[1].lower ==
        hierarchical_bayes(sampled, census, {.textbook = true}, {.interval = interval_kind::hpd})
            .rows[1]
            .lower);
  sampled.target = by_law;
  CHECK_THAT(spread(hierarchical_bayes(sampled, census, {.textbook = true}), 36) - noise,
             near(sampled.draws.values(0, 0), 4.5 * std::sqrt(2.0 / 400)));
}

TEST_CASE("a mean that does not exist is withheld, and welfare must be positive") {
  random_stream random{5};
  skewed data{400, 4, {exponential, 0.6, 1}, random};
  const auto results =
      hierarchical_bayes(sample(data.first(400, {exponential}), {.iterations = 50, .warmup = 100}),
                         matrix_census{data.x, data.area, {.line = 2.0}}, {.textbook = true});
  CHECK(std::isnan(results.at("0", "mean").value));
  CHECK(results.at("0", "fgt2").value > 0);
  CHECK_THAT(results.findings.back().message, has("mean of welfare does not exist"));
  data.y[7] = 0;
  CHECK_THROWS_WITH(data.first(400), has("welfare[7]") && has("above zero"));
}

TEST_CASE("LPML prefers the family that made the data") {
  const auto [family, alpha, power] =
      GENERATE(std::tuple{generalized_gamma, 2.0, 6.0}, std::tuple{gb2_family::gamma, 1.0, 1.0},
               std::tuple{exponential, 10.0, 1.0});
  random_stream random{6};
  const auto models = compare_families(skewed{1500, 15, {family, alpha, power}, random}.first(1500),
                                       {.chains = 2, .iterations = 250, .warmup = 200});
  const auto own = std::ranges::find(models, to_string(family), &model_comparison::model);
  CAPTURE(to_string(family), models[0].model, own->difference.value);
  // The generalized gamma contains the gamma, and so can only tie with it.
  CHECK(own->difference.value >= (family == gb2_family::gamma ? -2 * own->difference.se : 0));
  CHECK(std::ranges::find(models, "log-normal", &model_comparison::model)->accuracy.lpml.value <
        own->accuracy.lpml.value - 10);
}

TEST_CASE("on GB2 data its poverty rates beat log-normal EB's") {
  random_stream random{7};
  const skewed data{100'000, 100, {generalized_gamma, 2, 8}, random};
  const gb2_target<double> target = data.first(2000);
  const matrix_census census{data.x, data.area, {.line = 1.8}};
  const prediction_options<double> rate{.indicators = {indicator::named("fgt0")}, .textbook = true};
  const auto ours = hierarchical_bayes(
      sample(target, {.chains = 2, .iterations = 100, .warmup = 200}), census, rate);
  const auto normal = empirical_best(fit(target.model()), census, rate, {.replicates = 0});
  Eigen::ArrayXd truth = Eigen::ArrayXd::Zero(100);
  for (int i = 0; i < 100'000; ++i) truth[i % 100] += data.y[i] < 1.8 ? 1e-3 : 0;
  moments gain;
  for (int d = 0; d < 100; ++d)
    gain.add(std::pow(normal.rows[d].value - truth[d], 2) -
             std::pow(ours.rows[d].value - truth[d], 2));
  CHECK(gain.mean > 2 * gain.error());
}

TEST_CASE("the census's gamma draws follow the gamma law, into both tails") {
  using pack = detail::double_pack;
  const double shape = GENERATE(0.2, 1.0, 2.5, 40.0);
  const detail::log_gamma_lanes law{detail::broadcast<pack>(shape)};
  random_stream random{3};
  const std::array shares{1e-4, 1e-2, 0.25, 0.5, 0.75, 0.99, 0.9999};
  std::vector<double> drawn;
  while (drawn.size() < 1'000'000) {
    detail::bits_pack key{};
    for (int i = 0; i < detail::lanes<pack>; ++i) detail::set_lane(key, i, random());
    std::array<std::uint64_t, 50> units{};
    for (std::uint64_t& unit : units) unit = random();
    detail::tile_array<pack> values;
    law.draw(key, units.data(), 50, values.data());
    for (int i = 0; i < 50 * detail::lanes<pack>; ++i)
      drawn.push_back(detail::lane(values[i % 50], i / 50));
  }
  for (const double share : shares) {
    const double cut = std::log(boost::math::gamma_p_inv(shape, share));
    const double below = std::ranges::count_if(drawn, [&](double x) { return x < cut; });
    CHECK_THAT(below, WithinAbs(1e6 * share, 4.5 * std::sqrt(1e6 * share * (1 - share))));
  }
}

TEST_CASE("the census's log odds follow the beta law, by the polynomial and without it") {
  using pack = detail::double_pack;
  const auto [p, q] = GENERATE(table<double, double>({{1, 1}, {0.6, 2.5}, {300, 4}, {0.12, 0.2}}));
  // The other lanes have a shape that no polynomial follows.
  const detail::log_odds_lanes<double> law{
      detail::make_pack<pack>([own = p](index_t k) { return k % 4 == 3 ? 0.05 : own; }),
      detail::broadcast<pack>(q)};
  random_stream random{3};
  std::vector<double> drawn;
  while (drawn.size() < 1'000'000) {
    detail::bits_pack key{};
    for (int i = 0; i < detail::lanes<pack>; ++i) detail::set_lane(key, i, random());
    std::array<std::uint64_t, 50> units{};
    for (std::uint64_t& unit : units) unit = random();
    detail::tile_array<pack> values;
    law.draw(key, 0, units.data(), 50, values);
    for (int i = 0; i < 50 * detail::lanes<pack>; ++i) {
      if (i / 50 % 4 != 3) drawn.push_back(detail::lane(values[i % 50], i / 50));
    }
  }
  const auto count = static_cast<double>(drawn.size());
  for (const double share : {1e-4, 1e-2, 0.25, 0.5, 0.75, 0.99, 0.9999}) {
    double rest = 0;
    const double odds = boost::math::ibeta_inv(p, q, share, &rest);
    const double cut = std::log(odds / rest);
    const double below = std::ranges::count_if(drawn, [&](double x) { return x < cut; });
    CHECK_THAT(below, WithinAbs(count * share, 4.5 * std::sqrt(count * share * (1 - share))));
  }
}

}  // namespace gb2_model_test
