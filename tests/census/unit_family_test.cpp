#include <smallarea/indicators.hpp>
#include <smallarea/unit_level.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/small_map.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

std::vector<int> cycle(std::size_t rows, int period) {
  std::vector<int> labels(rows);
  for (std::size_t i = 0; i < rows; ++i) labels[i] = static_cast<int>(i % period);
  return labels;
}

/// A population of 40 areas of 100 households, of which the first 10 of each are sampled.
struct repeated_country {
  void draw(double area_sd, double heteroscedasticity = 0) {
    const std::vector<double> effects = normal_draws(40, area_sd, random);
    welfare = people.respond(effects, 0, random);
    for (int i = 0; i < 4000; ++i) {
      errors[i] = random.normal();
      welfare[i] =
          std::exp(welfare[i] + 0.5 * std::exp(heteroscedasticity * people.x(i, 1)) * errors[i]);
    }
  }

  [[nodiscard]] nested_error<double> model(nested_error_options<double> options = {}) const {
    if (options.transformation.kind() == transformation<double>::family::none)
      options.transformation = log_transformation{};
    std::vector<int> areas = sample;
    for (int& row : areas) row /= 100;
    return {welfare(sample), people.x(sample, Eigen::indexing::all), areas, options};
  }

  /// The mean over the areas of a power of the error in the first indicator.
  [[nodiscard]] double error(const estimates<double>& results, int power) const {
    double sum = 0;
    const indicator which = indicator::named(results.rows[0].indicator);
    for (int area = 0; area < 40; ++area)
      sum += std::pow(
          results.rows[area].value - observed(which, welfare.segment(100 * area, 100), 5.5), power);
    return sum / 40;
  }

  random_stream random{12};
  households people{std::vector<int>(40, 100), random};
  VectorXd welfare, errors{4000};
  std::vector<int> sample = [] {
    std::vector<int> rows(400);
    for (int i = 0; i < 400; ++i) rows[i] = i / 10 * 100 + i % 10;
    return rows;
  }();
  matrix_census<const MatrixXd&> census{people.x, people.area, {.line = 5.5}};
  prediction_options<double> rate{.indicators = {indicator::fgt(0)}, .textbook = true};
  bootstrap_options point{.replicates = 0, .executor = thread_executor{1}};
};

}  // namespace

TEST_CASE("lanes of any length are sorted, with what they carry") {
  using pack = detail::pack<double>;
  random_stream random{1};
  for (int count = 0; count < 700; count += 1 + count / 20) {
    std::vector<pack> keys(count), carried(count);
    pack sum{};
    for (int i = 0; i < count; ++i) {
      sum += keys[i] = detail::make_pack<pack>([&](auto) { return double(random.below(200)); });
      carried[i] = -keys[i];
    }
    detail::lane_sorter<pack, 2>::sort({keys.data(), carried.data()}, count);
    for (int k = 0; k < detail::lanes<pack>; ++k) {
      REQUIRE(
          std::ranges::is_sorted(keys, {}, [&](const pack& key) { return detail::lane(key, k); }));
      REQUIRE(std::ranges::equal(keys, carried, [&](const pack& a, const pack& b) {
        return detail::lane(a + b, k) == 0;
      }));
      REQUIRE(detail::lane(std::accumulate(carried.begin(), carried.end(), sum), k) == 0);
    }
  }
}

TEST_CASE("two-fold predictions are those of the dense conditional normal law, Gini included") {
  small_map data;
  const std::vector<int> clusters = cycle(82, 2);
  for (int i = 0; i < 82; ++i) data.y[i] += 0.5 * std::sin(5 * data.rows.area[i] + 2 * clusters[i]);
  const auto fitted =
      fit(nested_error{data.y.array().exp().matrix(),
                       data.rows.x,
                       data.rows.area,
                       {.transformation = log_transformation{}, .clusters = clusters}});
  REQUIRE(!fitted.on_boundary());
  const int area = GENERATE(1, 12);
  const std::vector<int> census_clusters = cycle(30, 3);  // Cluster 2 is unsampled.
  const MatrixXd x = data.census.x.topRows(30);
  const auto covariance = [&](int a, int c, int b, int d) {
    return a != b ? 0 : fitted.area_variance() + (c == d ? fitted.cluster_variance() : 0);
  };
  const MatrixXd v = MatrixXd::NullaryExpr(82, 82, [&](auto i, auto j) {
    return covariance(data.rows.area[i], clusters[i], data.rows.area[j], clusters[j]) +
           (i == j) * fitted.unit_variance();
  });
  const MatrixXd cross = MatrixXd::NullaryExpr(30, 82, [&](auto i, auto j) {
    return covariance(area, census_clusters[i], data.rows.area[j], clusters[j]);
  });
  const MatrixXd own = MatrixXd::NullaryExpr(30, 30, [&](auto i, auto j) {
    return covariance(0, census_clusters[i], 0, census_clusters[j]) +
           (i == j) * fitted.unit_variance();
  });
  const dense_gls dense{data.y, data.rows.x, v};
  const VectorXd mean = x * dense.beta + cross * dense.scaled_residuals;
  const MatrixXd spread = own - cross * dense.precision * cross.transpose();

  const std::vector<double> sizes(data.size.begin(), data.size.begin() + 30);
  const std::vector<double> lines(data.line.begin(), data.line.begin() + 30);
  const std::vector<indicator> asked{indicator::mean(), indicator::gini(), indicator::sen(),
                                     indicator::entropy(1)};
  const auto results = empirical_best(
      fitted,
      matrix_census{x,
                    std::vector<int>(30, area),
                    {.line = lines, .size = sizes, .clusters = census_clusters}},
      {.indicators = asked, .simulations = 500, .textbook = true}, {.replicates = 0});
  const VectorXd share =
      Eigen::Map<const VectorXd>(sizes.data(), 30) / std::reduce(sizes.begin(), sizes.end());
  CHECK_THAT(results.rows[0].value,
             near(share.dot((mean + spread.diagonal() / 2).array().exp().matrix()), 1e-11));
  const MatrixXd root = spread.llt().matrixL();
  std::array<moments, 4> simulated;
  for (int round = 0; round < 4000; ++round) {
    const VectorXd y = (mean + root * detail::normal_vector<double>(30, data.random)).array().exp();
    for (int i = 1; i < 4; ++i) simulated[i].add(observed(asked[i], y, lines, {.size = sizes}));
  }
  for (int i = 1; i < 4; ++i)
    CHECK_THAT(results.rows[i].value,
               WithinAbs(simulated[i].mean, 4.5 * std::sqrt(2) * simulated[i].error()));
}

TEST_CASE("a simulated mean of a user's own matches the closed form, MSE and all, at every level") {
  small_map data;
  const int chosen = GENERATE(0, 1, 2);
  nested_error_options<double> options{.transformation = box_cox_transformation{}};
  if (chosen == 1)
    options = {.transformation = dual_transformation{},
               .alpha_covariates = data.rows.x.leftCols(2)};
  if (chosen == 2)
    options = {.transformation = log_shift_transformation{}, .clusters = cycle(82, 2)};
  MatrixXd x(data.census.x.rows(), chosen == 1 ? 5 : 3);
  x << data.census.x, data.census.x.leftCols(x.cols() - 3);
  const auto fitted = fit(
      nested_error{(data.y.array() + 3).square().matrix(), data.rows.x, data.rows.area, options});
  const indicator own = indicator::custom("own", [](auto welfare, auto weights) {
    return std::inner_product(welfare.begin(), welfare.end(), weights.begin(), 0.0) /
           std::reduce(weights.begin(), weights.end());
  });
  const matrix_census census{
      x,
      data.census.area,
      {.size = data.size, .clusters = chosen == 2 ? labels{cycle(x.rows(), 3)} : labels{}}};
  const auto run = [&](int threads) {
    return empirical_best(fitted, census,
                          {.indicators = {indicator::mean(), own},
                           .overall = true,
                           .census_excludes_sample = true,
                           .survey = {.size = 2.0},
                           .simulations = 100,
                           .textbook = true},
                          {.replicates = 16, .executor = thread_executor{threads}});
  };
  const auto results = run(1);
  check_same_estimates(results, run(3), 0);
  for (std::size_t i = 0; i < results.rows.size(); i += 2) {
    INFO(chosen << ' ' << results.rows[i].area);
    const double se = *results.rows[i].se;
    CHECK_THAT(results.rows[i + 1].value,
               WithinAbs(results.rows[i].value, 4.5 * se / std::sqrt(800)));
    CHECK_THAT(*results.rows[i + 1].se, near(se, 4.5 / std::sqrt(100 * 16) + 0.01));
  }
}

TEST_CASE("several lines in one pass give what one pass for each gives") {
  small_map data;
  const auto fitted = fit(nested_error{
      data.welfare, data.rows.x, data.rows.area, {.transformation = box_cox_transformation{0.2}}});
  const auto run = [&](const matrix_census_options<double>& lines) {
    return empirical_best(
        fitted, matrix_census{data.census.x, data.census.area, lines},
        {.indicators = {indicator::fgt(1), indicator::sen()}, .simulations = 2, .textbook = true},
        {.replicates = 3});
  };
  const auto both = run({.line = data.line, .more_lines = {{"food", 4.0}}});
  for (const auto& [suffix, alone] :
       {std::pair{"", run({.line = data.line})}, {"@food", run({.line = 4.0})}}) {
    for (const estimate<double>& row : alone.rows) {
      CHECK(both.at(row.area, row.indicator + suffix).value == row.value);
      CHECK(both.at(row.area, row.indicator + suffix).se == row.se);
    }
  }
}

TEST_CASE("ELL's simulated censuses have the mean and spread of the unconditional model") {
  small_map data;
  const auto fitted =
      fit(nested_error{data.y, data.rows.x, data.rows.area}, {.method = nested_error_method::ell});
  const bool clustered = GENERATE(false, true);
  ell_options options{
      .replicates = 4000,
      .draw_coefficients = GENERATE(true, false),
      .errors = GENERATE(ell_errors::normal, ell_errors::empirical, ell_errors::within_cluster)};
  if (clustered) options.areas = cycle(82, 1);
  const MatrixXd x = data.census.x.topRows(40);
  const matrix_census census{
      x, cycle(40, 1), {.clusters = clustered ? labels{cycle(40, 4)} : labels{}}};
  const auto results = ell(fitted, census, {.textbook = true}, options);
  const VectorXd centre = x.colwise().mean();
  moments values, squares;
  for (const double value : results.draws.values.col(0)) {
    values.add(value);
    squares.add(std::pow(value - centre.dot(fitted.coefficients()), 2));
  }
  CHECK_THAT(centre.dot(fitted.coefficients()), values.band());
  CHECK_THAT(fitted.area_variance() / (clustered ? 4 : 1) + fitted.unit_variance() / 40 +
                 (options.draw_coefficients ? centre.dot(fitted.covariance() * centre) : 0),
             squares.band());
  CHECK_THAT(*results.rows[0].se, near(std::sqrt(values.variance()), 1e-10));
  CHECK_THAT(ell(fitted, census, {.textbook = true}, {.replicates = 0, .areas = options.areas})
                 .rows[0]
                 .value,
             near(centre.dot(fitted.coefficients()), 1e-12));
}

TEST_CASE_METHOD(repeated_country,
                 "under informative sampling pseudo-EB and pseudo-HB remove most of the bias") {
  std::array<moments, 3> bias;
  for (int round = 0; round < 30; ++round) {
    draw(0.2);
    sample.clear();
    std::vector<double> weights;
    for (int i = 0; i < 4000; ++i) {
      const double chance = errors[i] > 0 ? 0.45 : 0.15;
      if (random.uniform() > chance) continue;
      sample.push_back(i);
      weights.push_back(1 / chance);
    }
    bias[0].add(error(empirical_best(fit(model()), census, rate, point), 1));
    bias[1].add(error(empirical_best(fit(model({.weight = weights})), census, rate, point), 1));
    bias[2].add(error(
        hierarchical_bayes(
            smallarea::sample(nested_error_target{model({.weight = weights})}, {.iterations = 16}),
            census, rate),
        1));
  }
  CHECK(bias[0].mean < -0.08);
  for (int i = 1; i < 3; ++i) CHECK(std::abs(bias[i].mean) < 0.15 * -bias[0].mean);
}

TEST_CASE_METHOD(repeated_country, "with real area effects ELL's error is above EB's") {
  moments excess;
  for (int round = 0; round < 20; ++round) {
    draw(0.25);
    const auto fitted = fit(model());
    excess.add(error(ell(fitted, census, rate, {.replicates = 0}), 2) -
               2 * error(empirical_best(fitted, census, rate, point), 2));
  }
  CHECK(excess.mean > 3 * excess.error());
}

TEST_CASE_METHOD(repeated_country, "with heteroscedastic errors the alpha model lowers the error") {
  MatrixXd both(4000, 5);
  both << people.x, people.x.leftCols(2);
  moments gain;
  for (int round = 0; round < 30; ++round) {
    draw(0.2, 0.5);
    const auto modelled = fit(model({.alpha_covariates = people.x(sample, {0, 1})}));
    gain.add(error(empirical_best(fit(model()), census, rate, point), 2) -
             error(empirical_best(modelled, matrix_census{both, people.area, {.line = 5.5}}, rate,
                                  point),
                   2));
  }
  CHECK(gain.mean > 4.5 * gain.error());
}

TEST_CASE_METHOD(repeated_country, "the two-fold bootstrap MSE is unbiased for the true MSE") {
  const std::vector<int> clusters =
      cycle(4000, 20);  // Of a sampled area's 20 clusters, 2 are sampled.
  for (int i = 0; i < 400; ++i) sample[i] = i / 10 * 100 + i % 2 + i % 10 / 2 * 20;
  const matrix_census clustered{people.x, people.area, {.line = 5.5, .clusters = clusters}};
  moments excess;
  for (std::uint64_t round = 0; round < 80; ++round) {
    draw(0.25);
    const std::vector<double> effects = normal_draws(800, 0.25, random);
    for (int i = 0; i < 4000; ++i) welfare[i] *= std::exp(effects[i / 100 * 20 + clusters[i]]);
    const auto results = empirical_best(fit(model({.clusters = cycle(400, 2)})), clustered, rate,
                                        {.replicates = 8, .seed = round});
    double mse = 0;
    for (const estimate<double>& row : results.rows) mse += *row.se * *row.se / 40;
    excess.add(mse - error(results, 2));
  }
  CHECK_THAT(0, excess.band());
}

TEST_CASE_METHOD(repeated_country, "covariates that the census measures differently are named") {
  draw(0.2);
  const auto fitted = fit(model({.names = {"one", "age", "owner"}}));
  CHECK(empirical_best(fitted, census, rate, point).findings.empty());
  MatrixXd x = people.x;
  x.col(1) *= 2.5;
  x.col(2).head(2000).setOnes();
  const auto results =
      empirical_best(fitted, matrix_census{x, people.area, {.line = 5.5}}, rate, point);
  CHECK_THAT(results.covariates.at(1).census_mean, near(x.col(2).mean(), 1e-12));
  CHECK_THAT(results.findings.at(0).message, has("'age' differs"));
  CHECK_THAT(results.findings.at(1).message, has("'owner' differs"));
}

TEST_CASE("mass beyond a Box-Cox range goes to the nearer end, with a warning") {
  small_map data;
  for (const double lambda : {-1.0, 1.5}) {
    const nested_error model{data.welfare,
                             data.rows.x,
                             data.rows.area,
                             {.transformation = box_cox_transformation{lambda}}};
    CHECK_THAT(summarise(fit(model)).findings.back().message, has("beyond the range"));
    const MatrixXd extremes{{1, -30, 0}, {1, 30, 0}};
    const auto results = empirical_best(fit(model), matrix_census{extremes, {1, 2}, {.line = 5.0}},
                                        {.textbook = true}, {.replicates = 8});
    CHECK_THAT(results.at("1", "fgt0").value, WithinAbs(1, 1e-6));
    CHECK_THAT(results.at("2", "fgt0").value, WithinAbs(0, 1e-6));
    CHECK(results.at("2", "mean").value > 5);
    CHECK(results.at("1", "fgt2").value <= 1);
  }
}
