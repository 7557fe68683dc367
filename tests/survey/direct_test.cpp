#include <smallarea/indicators.hpp>
#include <support/clustered.hpp>
#include <support/moments.hpp>
#include <support/stored.hpp>

using namespace smallarea;

TEST_CASE("over every possible two-stage sample, a domain's total and its variance are unbiased") {
  // Two of three PSUs, then two of three units in each. The last PSU is wholly outside domain 1.
  const double values[3][3] = {{1, 5, 2}, {9, 4, 4}, {3, 8, 6}};
  const int domains[3][3] = {{1, 1, 0}, {1, 0, 1}, {0, 0, 0}};
  moments totals;
  moments variances;
  for (int sample = 0; sample < 27; ++sample) {
    std::vector<double> y;
    std::vector<int> psu, domain;
    for (int i = 0; i < 2; ++i) {
      const int chosen = (sample / 9 + i) % 3;
      for (int j = 0; j < 2; ++j) {
        const int unit = ((i == 0 ? sample : sample / 3) + j) % 3;
        y.push_back(values[chosen][unit]);
        domain.push_back(domains[chosen][unit]);
        psu.push_back(chosen);
      }
    }
    const survey_design<double> design{4, {.psu = psu, .fpc = 3.0, .second_fpc = 3.0}};
    const estimate<double> row =
        direct(design, y, domain, {.indicators = {indicator::total()}, .textbook = true})
            .at("1", "total");
    totals.add(row.value);
    variances.add(*row.se * *row.se);
  }
  CHECK_THAT(totals.mean, near(19, 1e-13));
  CHECK_THAT(variances.mean, near(totals.squares / 27, 1e-13));
}

TEST_CASE("linearised variances are those of the numerical derivative in the weights") {
  const clustered_sample data{{4, 3, 6}};
  const indicator which = indicator::named(GENERATE("mean", "fgt1", "ratio", "gini"));
  direct_options<double> options{.indicators = {which}, .line = 8.0, .size = data.fpc};
  if (which.name() == "ratio") options.denominator = data.weight;
  std::vector<double> slopes;
  for (std::size_t row = 0; row < data.y.size(); ++row) {
    const auto moved = [&](double step) {
      clustered_sample other = data;
      other.weight[row] += step;
      return direct(other.design(), data.y, data.domain, options).rows[1].value;
    };
    slopes.push_back((moved(1e-3) - moved(-1e-3)) / 2e-3);
  }
  const auto linear = direct(data.design(), slopes, data.domain,
                             {.indicators = {indicator::total()}, .overall = true});
  CHECK_THAT(*direct(data.design(), data.y, data.domain, options).rows[1].se,
             near(*linear.rows[2].se, 1e-6));
}

TEST_CASE("standard errors of quantiles and quintile ratios match their spread over samples") {
  random_stream random{6};
  const survey_design<double> design{1000};
  const labels one_area{std::vector<int>(1000)};
  std::array<moments, 2> values, variances;
  for (int round = 0; round < 1000; ++round) {
    std::vector<double> y = normal_draws(1000, 0.5, random);
    for (double& value : y) value = std::exp(value);
    const auto results =
        direct(design, y, one_area, {.indicators = {indicator::quantile(0.3), indicator::qsr()}});
    for (int i = 0; i < 2; ++i) {
      values[i].add(results.rows[i].value);
      variances[i].add(std::pow(*results.rows[i].se, 2));
    }
  }
  for (int i = 0; i < 2; ++i)
    CHECK_THAT(variances[i].mean, near(values[i].variance(), 4.5 * std::sqrt(2 / 1000.0)));
}

TEST_CASE("weights of all 1 or all 2, and rows of weight 0, change nothing") {
  clustered_sample data{{9}};
  direct_options<double> options{.line = 8.0, .design_effects = true};
  for (const char* const name : {"mean", "fgt0", "q50", "gini", "qsr"})
    options.indicators.push_back(indicator::named(name));
  const auto plain = direct(survey_design<double>{45}, data.y, data.domain, options);
  std::vector<double> weights(45, GENERATE(1.0, 2.0));
  weights.push_back(0);
  data.y.push_back(1e9);
  data.domain.push_back(1);
  const auto weighted =
      direct(survey_design<double>{46, {.weight = weights}}, data.y, data.domain, options);
  for (std::size_t i = 0; i < plain.rows.size(); ++i) {
    CHECK(weighted.rows[i].value == plain.rows[i].value);
    CHECK(weighted.rows[i].se == plain.rows[i].se);
    CHECK(weighted.rows[i].n == plain.rows[i].n);
  }
  const auto simple = direct(survey_design<double>{46, {.fpc = 500.0}}, data.y,
                             std::vector<int>(46), {.design_effects = true});
  CHECK_THAT(*simple.extras.at(0).values[0], near(1, 1e-12));
}

TEST_CASE("a stratum with one PSU is refused, or treated as R's survey package treats it") {
  const csv_table data{stored_path("selection")};
  const auto run = [&](lonely_psu rule) {
    const survey_design<double> design{120,
                                       {.weight = data.numbers("w"),
                                        .strata = data.labels("stratum"),
                                        .psu = data.labels("psu"),
                                        .lonely_psu = rule}};
    return *direct(design, data.numbers("y"), std::vector<int>(120)).rows[0].se;
  };
  CHECK_THROWS_WITH(run(lonely_psu::fail), has("one PSU: '4', '5'") && has("{lonely_psu"));
  for (const lonely_psu rule : {lonely_psu::certainty, lonely_psu::adjust, lonely_psu::average}) {
    CHECK_THAT(run(rule),
               near(stored_values("selection_expected", "lonely").at(std::string{to_string(rule)}),
                    1e-12));
  }
}

TEST_CASE("the textbook gives an area inside one PSU a standard error of 0, with a warning") {
  const clustered_sample data{{4}};
  CHECK(direct(data.design(), data.y, data.psu).rows[2].se > 0);
  const auto results = direct(data.design(), data.y, data.psu, {.textbook = true});
  CHECK(results.rows[2].se == 0);
  CHECK_THAT(results.findings.at(0).message, has("not that the estimate is exact"));
}

TEST_CASE("impossible designs are refused") {
  using design = survey_design<double>;
  CHECK_THROWS_WITH((design{3, {.weight = std::vector{1.0, -1.0, 1.0}}}), has("weight[1] = -1"));
  CHECK_THROWS_WITH((design{3, {.fpc = 2.0}}), has("3 sampled units but an fpc of 2"));
  CHECK_THROWS_WITH((design{3, {.fpc = std::vector{9.0, 9.0, 8.0}}}),
                    has("varies within the stratum"));
  CHECK_THROWS_WITH((design{3, {.strata = {1, 2}}}), has("length 2; expected 3"));
  CHECK(design{3, {.fpc = 0.25}}.weights()[0] == 4);
}

TEST_CASE("synthetic, composite and Horvitz-Thompson estimates by hand") {
  const std::vector<double> y{1, 3, 10, 14, 5, 12};
  const labels areas{"a", "a", "a", "b", "b", "b"};
  const survey_design<double> design{6, {.weight = 10.0}};
  synthetic_options<double> known{{"young", "young", "old", "old", "young", "old"},
                                  {{"a", "a", "b", "b", "c"},
                                   Eigen::Vector<double, 5>{40, 20, 10, 10, 7},
                                   {"young", "old", "young", "old", "old"}}};
  const auto borrowed = synthetic(design, y, areas, known);
  CHECK_THAT(borrowed.at("a", "mean").value, near(3 * 2 / 3.0 + 12 / 3.0, 1e-14));
  CHECK(borrowed.at("c", "mean").n == 0);
  // The areas show no bias beyond their noise, so c has just the variance of the old's mean.
  CHECK_THAT(*borrowed.at("c", "mean").se,
             near(*direct(design, y, known.poststrata).at("old", "mean").se, 1e-13));
  known.delta = 1;
  const auto mixed = synthetic(design, y, areas, known);
  CHECK_THAT(mixed.at("a", "mean").value, near((14 / 3.0 + 6) / 2, 1e-14));
  CHECK_THAT(mixed.at("b", "mean").value, near(31 / 3.0, 1e-14));
  const auto expanded =
      direct(design, y, areas, {.population = known.population}, poisson_linearisation{});
  CHECK_THAT(expanded.at("a", "mean").value, near(140 / 60.0, 1e-14));
  CHECK_THAT(*expanded.at("a", "mean").se, near(std::sqrt(90 * 110) / 60, 1e-14));
  known.poststrata = {"young", "young", "young", "young", "young", "young"};
  CHECK_THROWS_WITH(synthetic(design, y, areas, known),
                    has("'old' has a population but no sample"));
}
