// What the census estimators add to the published methods by default.
#include <smallarea/census.hpp>
#include <smallarea/indicators/observed.hpp>
#include <support/equal_areas.hpp>
#include <support/moments.hpp>

namespace census_defaults_test {
using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A population of 50 areas of 400 in 10 regions, of which the survey has every tenth household.
struct country {
  explicit country(std::uint64_t seed, const equal_areas::error_law& error = {})
      : all{50, 400, seed, error} {
    for (int row = 0; row < all.welfare.size(); ++row) {
      region.push_back(all.rows.area[row] / 5);
      sex.push_back(row / 10 % 2);
      if (row % 10 == 0) sampled.push_back(row);
    }
  }

  per_row<double> weight{};

  [[nodiscard]] nested_error_fit<double> fitted() const {
    return fit(nested_error{VectorXd(all.welfare(sampled)),
                            MatrixXd(all.rows.x(sampled, Eigen::indexing::all)),
                            detail::labels_at(all.rows.area, sampled),
                            {.transformation = log_transformation{}, .weight = weight}});
  }

  [[nodiscard]] census_results<bootstrap_estimates<double>> map(
      prediction_options<double> what, const MatrixXd& x,
      const bootstrap_options& bootstrap = {}) const {
    matrix_census_options<double> options;
    options.line = equal_areas::line;
    options.levels = {{"region", region}, {"sex", sex}};
    what.overall = true;
    what.survey.levels = {{"region", detail::labels_at(region, sampled)},
                          {"sex", detail::labels_at(sex, sampled)}};
    return empirical_best(fitted(), matrix_census{x, all.rows.area, options}, what, bootstrap);
  }

  struct score {
    double mse = 0, width = 0, covered = 0;
  };

  [[nodiscard]] score judge(const indicator& which, bool textbook) const {
    const estimates<double> found =
        map({.indicators = {which}, .simulations = 2, .textbook = textbook}, all.rows.x,
            {.replicates = 79});
    score sums;
    for (index_t d = 0; d < 50; ++d) {
      const estimate<double>& row = found.rows[d];
      const double truth =
          observed(which, VectorXd(all.welfare.segment(400 * d, 400)), equal_areas::line);
      sums = {sums.mse + std::pow(row.value - truth, 2),
              sums.width + row.upper.value() - row.lower.value(),
              sums.covered + (row.lower <= truth && truth <= row.upper ? 1 : 0)};
    }
    return sums;
  }

  equal_areas all;
  std::vector<int> region, sex;
  std::vector<index_t> sampled;
};

double unequal_spread(double normal, const households& rows, int row) {
  return normal * std::exp(0.4 * std::sin(7.0 * rows.area[row]));
}

TEST_CASE("where the textbook's model holds, the defaults cost little") {
  moments error;
  moments width;
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const country land{seed};
    const country::score own = land.judge(indicator::fgt(0), false);
    const country::score plain = land.judge(indicator::fgt(0), true);
    error.add(std::sqrt(own.mse / plain.mse));
    width.add(own.width / plain.width);
  }
  CHECK(error.mean < 1.03);
  CHECK(width.mean < 1.10);
}

TEST_CASE("where areas differ in their spread, the defaults lower the error and still cover") {
  const indicator which = GENERATE(indicator::fgt(1), indicator::gini(), indicator::quantile(0.1),
                                   indicator::entropy(0));
  INFO(which.name());
  const country land{1, unequal_spread};
  const country::score own = land.judge(which, false);
  const country::score plain = land.judge(which, true);
  CHECK(own.mse < 0.8 * plain.mse);
  CHECK(own.covered >= 43);  // Fewer of 50 would have a chance of 0.003, at 95%.
  CHECK(own.covered >= plain.covered);
}

TEST_CASE("a map from an old census agrees with its survey, and all its levels add up") {
  country land{2, unequal_spread};
  MatrixXd old = land.all.rows.x;
  old.col(1).array() -= 0.4;
  const double survey = fgt(VectorXd(land.all.welfare(land.sampled)), equal_areas::line, 0);
  const double noise = std::sqrt(survey * (1 - survey) / 2000);
  CHECK(land.map({.textbook = true}, old, {.replicates = 0}).at("all", "fgt0").value >
        survey + 5 * noise);
  // Without weights the difference may be the design's, so it only widens the interval.
  const estimates<double> unmoved = land.map({}, old);
  CHECK(unmoved.at("all", "fgt0").value > survey + 5 * noise);
  CHECK(unmoved.at("all", "fgt0").lower < survey + 2 * noise);
  CHECK(std::ranges::count(unmoved.findings, "model-against-survey", &finding::code) == 1);
  land.weight = 5.0;
  const estimates<double> found = land.map({}, old, {.replicates = 0});
  CHECK_THAT(found.at("all", "fgt0").value, WithinAbs(survey, noise));
  CHECK(std::ranges::count(found.findings, "map-moved", &finding::code) == 1);
  std::map<std::pair<std::string, std::string>, double> totals;
  for (const estimate<double>& row : found.rows)
    totals[{row.level, row.indicator}] += row.population.value() * row.value;
  for (const auto& [key, total] : totals)
    CHECK_THAT(total, near(totals.at({"all", key.second}), 1e-10));
}

TEST_CASE("the whole country's intervals allow for what its survey can and cannot rule out") {
  country land{2};
  land.weight = 5.0;
  const prediction_options<double> what{.indicators = {indicator::fgt(0), indicator::gini()},
                                        .simulations = 8};
  // A survey that agrees with the map leaves a third of its own variance.
  prediction_options<double> published = what;
  published.textbook = true;
  const estimate<double> plain = land.map(published, land.all.rows.x).at("all", "fgt0");
  const estimate<double> agreed = land.map(what, land.all.rows.x).at("all", "fgt0");
  CHECK(agreed.se.value() > 1.1 * plain.se.value());
  CHECK(agreed.se.value() < 1.6 * plain.se.value());
  // In this census the households are more alike than they really are.
  MatrixXd alike = land.all.rows.x;
  alike.col(1) = 0.4 * alike.col(1).array() + 0.6 * alike.col(1).mean();
  const double truth = observed(indicator::gini(), land.all.welfare, equal_areas::line);
  const estimate<double> sure = land.map(published, alike).at("all", "gini");
  const estimate<double> honest = land.map(what, alike).at("all", "gini");
  CHECK(sure.value + 2 * sure.se.value() < truth);
  CHECK(honest.value + 2 * honest.se.value() > truth);
}

TEST_CASE("a survey with nobody poor gives a low rate, and no wide interval") {
  country land{2};
  land.weight = 5.0;
  const double line = 0.999 * land.all.welfare(land.sampled).minCoeff();
  MatrixXd old = land.all.rows.x;
  old.col(1).array() -= 1.5;
  const matrix_census census{old, land.all.rows.area, {.line = line}};
  prediction_options<double> what{.indicators = {indicator::fgt(0)}, .overall = true};
  const estimate<double> found = empirical_best(land.fitted(), census, what).at("all", "fgt0");
  what.textbook = true;
  const double modelled = empirical_best(land.fitted(), census, what).at("all", "fgt0").value;
  CHECK(modelled > 0.005);
  CHECK(found.value < modelled / 4);
  CHECK(found.upper.value() < modelled);
}

TEST_CASE("the whole country's figure is compared only with a like figure of the survey") {
  const country land{2};
  const auto count_poor = [](std::span<const double> welfare, std::span<const double> weight) {
    double count = 0;
    for (std::size_t i = 0; i < welfare.size() && welfare[i] < equal_areas::line; ++i)
      count += weight[i];
    return count;
  };
  // The survey has a tenth of the census's poor, and does not know which line is a household's.
  const indicator which = GENERATE_COPY(indicator::custom("poor", count_poor), indicator::sen());
  INFO(which.name());
  matrix_census_options<double> options;
  options.line = VectorXd(VectorXd::NullaryExpr(
      land.all.welfare.size(), [](index_t row) { return row % 4 < 2 ? 4.5 : 5.5; }));
  const auto whole = [&](bool textbook) {
    return empirical_best(
               land.fitted(), matrix_census{land.all.rows.x, land.all.rows.area, options},
               {.indicators = {which}, .overall = true, .simulations = 8, .textbook = textbook})
        .at("all", which.name());
  };
  CHECK(whole(false).se.value() < 3 * whole(true).se.value());
}

TEST_CASE("a wild census value is cut, and an area that is full of them is marked") {
  const country land{3};
  MatrixXd wild = land.all.rows.x;
  wild(1, 1) = 99;
  wild.col(1).tail(400).array() += 20;
  const estimates<double> clean = land.map({}, land.all.rows.x);
  const estimates<double> found = land.map({}, wild);
  REQUIRE(found.extras.back().name == "extrapolated");
  CHECK(found.extras.back().values[0] == 0);
  CHECK(found.extras.back().values[4 * 49UL] == 1);
  CHECK(found.at("49", "mean").cv() > 3 * clean.at("49", "mean").cv().value());
  wild.bottomRows(400) = land.all.rows.x.bottomRows(400);
  CHECK_THAT(land.map({}, wild).at("0", "mean").value, near(clean.at("0", "mean").value, 0.03));
}

TEST_CASE(
    "the default estimates depend on neither the seed nor the threads, and their errors not on the "
    "threads") {
  const country land{4, unequal_spread};
  const auto run = [&](int replicates, std::uint64_t seed, int threads) -> estimates<double> {
    return land.map({}, land.all.rows.x, {replicates, seed, thread_executor{threads}});
  };
  const estimates<double> first = run(40, 1, 1);
  const estimates<double> threaded = run(40, 1, 3);
  const estimates<double> bare = run(0, 2, 1);
  for (std::size_t i = 0; i < first.rows.size(); ++i) {
    CHECK(threaded.rows[i].value == first.rows[i].value);
    CHECK(threaded.rows[i].se == first.rows[i].se);
    CHECK_THAT(bare.rows[i].value, near(first.rows[i].value, 1e-12));
  }
}

TEST_CASE("an area of few PSUs is uncertain by their variance over their number") {
  const country land{5};
  VectorXd y = land.all.welfare(land.sampled).array().log();
  random_stream random;
  const std::vector<double> effects = normal_draws(200, 0.4, random);
  std::vector<int> clusters;
  for (int row = 0; row < y.size(); ++row) y[row] += effects[clusters.emplace_back(row / 10)];
  const auto fitted = fit(nested_error{y,
                                       MatrixXd::Ones(2000, 1).eval(),
                                       detail::labels_at(land.all.rows.area, land.sampled),
                                       {.clusters = clusters}});
  const MatrixXd ones = MatrixXd::Ones(400, 1);
  const auto mse = [&](double size) {
    return std::pow(
        empirical_best(
            fitted, matrix_census{ones, std::vector<int>(400, 99)},
            {.census_has_clusters = false, .textbook = true, .effects = {.cluster_size = size}},
            {.replicates = 4000})
            .rows[0]
            .se.value(),
        2);
  };
  const double few = mse(200);
  CHECK_THAT(few - mse(1), WithinAbs(fitted.cluster_variance() * (1 / 2.0 - 1 / 400.0),
                                     4.5 * few * std::sqrt(2.0 / 4000)));
}

}  // namespace census_defaults_test
