#include <smallarea/indicators.hpp>
#include <support/moments.hpp>
#include <support/small_map.hpp>

using namespace smallarea;

TEST_CASE("the closed forms are the mean of the indicators over simulated censuses") {
  small_map data;
  const bool logged = GENERATE(true, false);
  const bool excludes = GENERATE(true, false);
  const transformation<double> scale =
      logged ? transformation<double>{log_transformation{1.5}} : no_transformation{};
  const Eigen::VectorXd k = (0.2 * data.rows.x.col(1)).array().exp();
  const Eigen::VectorXd census_k = (0.2 * data.census.x.col(1)).array().exp();
  const auto fitted = fit(nested_error{
      data.welfare, data.rows.x, data.rows.area, {.transformation = scale, .error_scale = k}});
  const std::vector<double> alphas{0, 1, 2, 0.5};
  prediction_options<double> options{.indicators = {indicator::mean()},
                                     .census_excludes_sample = excludes,
                                     .survey = {.line = 6.0, .size = 2.0},
                                     .textbook = true};
  for (const double alpha : alphas) options.indicators.push_back(indicator::fgt(alpha));
  const auto results =
      empirical_best(fitted,
                     matrix_census{data.census.x,
                                   data.census.area,
                                   {.line = data.line, .size = data.size, .error_scale = census_k}},
                     options, {.replicates = 0});

  for (const int area : {0, 7, 12}) {
    const double centre = area < 12 ? fitted.area_effects()[area] : 0;
    const double spread =
        std::sqrt(fitted.area_variance() * (area < 12 ? 1 - fitted.gamma()[area] : 1));
    const Eigen::VectorXd fixed = data.census.x * fitted.coefficients();
    std::array<moments, 5> simulated;
    for (int round = 0; round < 4000; ++round) {
      std::vector<double> y, size, line;
      const double effect = centre + spread * data.random.normal();
      for (int i = 0; i < fixed.size(); ++i) {
        if (data.census.area[i] != area) continue;
        y.push_back(
            scale.inverse(fixed[i] + effect +
                          census_k[i] * std::sqrt(fitted.unit_variance()) * data.random.normal()));
        size.push_back(data.size[i]);
        line.push_back(data.line[i]);
      }
      for (int i = 0; excludes && i < data.welfare.size(); ++i) {
        if (data.rows.area[i] != area) continue;
        y.push_back(data.welfare[i]);
        size.push_back(2);
        line.push_back(6);
      }
      simulated[0].add(std::inner_product(y.begin(), y.end(), size.begin(), 0.0) /
                       std::reduce(size.begin(), size.end()));
      for (int i = 0; i < 4; ++i) simulated[i + 1].add(fgt(y, line, alphas[i], {.size = size}));
    }
    for (int i = 0; i < 5; ++i) {
      const estimate<double>& row = results.at(std::to_string(area), options.indicators[i].name());
      CHECK_THAT(row.value, simulated[i].band());
      CHECK(!row.se);
    }
  }
}

TEST_CASE("the bootstrap MSE averages within 10% of the true MSE, sampled or not") {
  constexpr int sampled = 60;
  constexpr int areas = 90;
  random_stream random{2024};
  const households survey{std::vector<int>(sampled, 12), random};
  const households population{std::vector<int>(areas, 60), random};
  const matrix_census census{population.x, population.area, {.line = 5.5}};
  std::array<std::array<double, 4>, 2> estimated{};
  std::array<std::array<double, 4>, 2> actual{};
  for (std::uint64_t round = 0; round < 500; ++round) {
    const std::vector<double> effects = normal_draws(areas, 0.2, random);
    const Eigen::VectorXd observed = survey.respond(effects, 0.5, random).array().exp();
    const Eigen::VectorXd welfare = population.respond(effects, 0.5, random).array().exp();
    const auto fitted = fit(
        nested_error{observed, survey.x, survey.area, {.transformation = log_transformation{}}});
    const auto results =
        empirical_best(fitted, census, {.textbook = true},
                       {.replicates = 16, .seed = round, .executor = thread_executor{1}});
    for (int area = 0; area < areas; ++area) {
      const auto y = welfare.segment(60 * area, 60);
      for (int i = 0; i < 4; ++i) {
        const estimate<double>& row = results.rows[4 * area + i];
        estimated[area < sampled][i] += *row.se * *row.se;
        actual[area < sampled][i] +=
            std::pow(row.value - (i == 0 ? y.mean() : fgt(y, 5.5, i - 1)), 2);
      }
    }
  }
  for (int group = 0; group < 2; ++group) {
    for (int i = 0; i < 4; ++i)
      CHECK_THAT(estimated[group][i] / actual[group][i], WithinAbs(1, 0.1));
  }
}

TEST_CASE("intervals hold the estimate and stay in range, even for the very poor and very rich") {
  small_map data;
  const double line = GENERATE(0.3, 6.0, 300.0);
  const auto results =
      empirical_best(data.fitted, matrix_census{data.census.x, data.census.area, {.line = line}},
                     {.textbook = true}, {.replicates = 30});
  for (const estimate<double>& row : results.rows) {
    CHECK((0 <= row.lower && row.lower <= row.value && row.value <= row.upper));
    if (row.indicator != "mean") CHECK(row.upper <= 1);
  }
}

TEST_CASE("observed households take the census's line where that is unambiguous") {
  small_map data;
  const auto run = [&](const matrix_census_options<double>& census,
                       const survey_households<double>& survey) {
    return empirical_best(data.fitted, matrix_census{data.census.x, data.census.area, census},
                          {.census_excludes_sample = true, .survey = survey, .textbook = true},
                          {.replicates = 0});
  };
  check_same_estimates(run({.line = 6.0}, {}), run({.line = 6.0}, {.line = 6.0}), 0);
  CHECK(run({.line = 6.0}, {}).at("1", "mean").population == 79);
  CHECK_THROWS_WITH(run({.line = data.line}, {}), has("the survey lacks a line"));
  CHECK_THROWS_WITH(run({.size = data.size}, {}), has("the survey has no sizes"));
}
