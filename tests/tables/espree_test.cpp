#include <smallarea/survey/replicate_schemes.hpp>
#include <smallarea/tables/espree.hpp>
#include <smallarea/tables/spree.hpp>
#include <support/catch.hpp>
#include <support/moments.hpp>

namespace espree_test {
using namespace smallarea;

/// Six areas, an outcome of three categories and two kinds of roof, in several replicates.
struct country {
  explicit country(int replicates)
      : pseudo{{"area", "class", "roof"}, replicates},
        singles(replicates, contingency_table{pseudo.names()}) {
    random_stream random{5};
    for (int cell = 0; cell < 36; ++cell) {
      const std::array<std::string, 3> text{std::to_string(cell / 6), std::to_string(cell / 2 % 3),
                                            std::to_string(cell % 2)};
      const std::array<std::string_view, 3> key{text[0], text[1], text[2]};
      const double level = 50 * random.gamma(4);
      std::vector<double> counts;
      for (int r = 0; r < replicates; ++r)
        singles[r].add(
            key, {&counts.emplace_back(std::round(level * std::exp(0.1 * random.normal()))), 1});
      pseudo.add(key, counts);
    }
  }

  contingency_table pseudo;
  std::vector<contingency_table> singles;
  espree_options options{{"area", "class", {}, true}, {{"class", "roof"}}};
};

/// 200 strata of two PSUs of five households.
espree_survey draw_survey(std::uint64_t seed) {
  random_stream random{seed};
  Eigen::MatrixXi codes(2000, 4);
  Eigen::VectorXd weights(2000);
  double effect = 0;
  for (int i = 0; i < 2000; ++i) {
    if (i % 5 == 0) effect = 0.5 * random.normal();
    const int roof = random.uniform() < 0.4 ? 1 : 0;
    codes.row(i) << i / 10, i / 5,
        static_cast<int>(std::clamp(1.2 + 0.5 * roof + effect + random.normal(), 0.0, 2.5)), roof;
    weights[i] = 2 + i / 10 % 3;
  }
  const auto column = [&](int j) { return labels{Eigen::VectorXi(codes.col(j))}; };
  return {survey_design<double>{2000, {.weight = weights, .strata = column(0), .psu = column(1)}},
          {{"class", column(2)}, {"roof", column(3)}}};
}

double extra(const espree_results& results, const std::string& name, std::size_t row) {
  return std::ranges::find(results.extras, name, &extra_column<double>::name)
      ->values.at(row)
      .value();
}

TEST_CASE("ESPREE is SPREE of the mean table, and its census part is the variance over tables") {
  const country place{8};
  const espree_survey survey = draw_survey(1);
  margin_totals totals{{"class", "roof"}};
  for (int i = 0; i < 2000; ++i)
    totals.add({survey.columns[0].groups[i], survey.columns[1].groups[i]},
               survey.design.weights()[i]);
  const espree_results results = espree(place.pseudo, survey, place.options);
  const estimates<double> plain = spree({place.pseudo, {totals}}, place.options.report);
  for (std::size_t i = 0; i < 18; ++i) {
    moments over_tables;
    for (const contingency_table& single : place.singles)
      over_tables.add(spree({single, {totals}}, place.options.report).rows[i].value);
    CHECK_THAT(results.rows[i].value, near(plain.rows[i].value, 1e-10));
    CHECK_THAT(extra(results, "census_variance", i), near(over_tables.variance(), 1e-6));
    CHECK_THAT(
        std::pow(results.rows[i].se.value(), 2),
        near(extra(results, "census_variance", i) + extra(results, "survey_variance", i), 1e-12));
  }
  // The national share is one of the margins, so it is the direct estimate.
  CHECK_THAT(extra(results, "z", 18), WithinAbs(0, 1e-8));
  CHECK_THAT(results.rows[18].se.value(), near(extra(results, "direct_se", 18), 1e-6));
}

TEST_CASE("linearised and replicated variances agree, and are the variance over surveys") {
  country place{1};
  place.options.margins = {{"class"}, {"roof"}};
  const espree_survey survey = draw_survey(1);
  const espree_results linear = espree(place.pseudo, survey, place.options);
  const auto agrees = [&](const espree_results& other, double relative) {
    for (std::size_t i = 0; i < linear.rows.size(); ++i) {
      CHECK_THAT(other.rows[i].se.value(), near(linear.rows[i].se.value(), relative));
      CHECK_THAT(extra(other, "count_se", i), near(extra(linear, "count_se", i), relative));
    }
  };
  agrees(espree(place.pseudo, survey, place.options, jackknife{}), 0.002);
  agrees(espree(place.pseudo, survey, place.options, balanced_replication{}), 0.01);
  // A standard error from n draws has a relative error of 1 / sqrt(2n).
  agrees(espree(place.pseudo, survey, place.options, rao_wu_bootstrap{.replicates = 800}),
         4.5 / 40);
  agrees(espree(place.pseudo, survey, place.options, group_jackknife{.replicates = 200}), 4.5 / 20);

  moments estimate;
  moments reported;
  for (std::uint64_t seed = 1; seed <= 400; ++seed) {
    const auto row = espree(place.pseudo, draw_survey(seed), place.options).rows[0];
    estimate.add(row.value);
    reported.add(std::pow(row.se.value(), 2));
  }
  CHECK_THAT(reported.mean, near(estimate.variance(), 4.5 * std::sqrt(2.0 / 400)));
}

TEST_CASE("change that no margin follows widens the areas' standard errors by default") {
  // Every area was half poor. Now they are 30% and 70% poor by turns, which keeps the margin.
  contingency_table seed{{"area", "poor"}};
  Eigen::MatrixXi codes(4000, 2);
  for (int i = 0; i < 4000; ++i)
    codes.row(i) << i / 200, i % 10 < (i / 200 % 2 == 0 ? 3 : 7) ? 1 : 0;
  for (int cell = 0; cell < 40; ++cell) {
    const std::array<std::string, 2> text{std::to_string(cell / 2), std::to_string(cell % 2)};
    seed.add(std::array<std::string_view, 2>{text[0], text[1]}, std::array{100.0});
  }
  const espree_survey survey{
      survey_design<double>{4000, {}},
      {{"area", Eigen::VectorXi(codes.col(0))}, {"poor", Eigen::VectorXi(codes.col(1))}}};
  espree_options options{{"area", "poor"}, {{"poor"}}};
  const espree_results widened = espree(seed, survey, options);
  CHECK_THAT(widened.rows[0].se.value(), near(std::sqrt(0.2 * 0.2 - 0.21 / 200), 0.001));
  options.textbook = true;
  CHECK(espree(seed, survey, options).rows[0].se == extra(widened, "model_se", 0));
}

}  // namespace espree_test

TEST_CASE("a pseudo-census becomes a table with a cell for the poor and one for the rest") {
  const smallarea::pseudo_census counts{
      {"area", "roof"}, {{"A", "B"}, {"tin"}}, {0, 0, 1, 0}, {10, 4}, {{3, 5}, {0, 0}}};
  const smallarea::contingency_table table = to_contingency_table(counts);
  CHECK(table.names() == std::vector<std::string>{"area", "poor", "roof"});
  REQUIRE(table.cells() == 3);
  CHECK(std::array{table.count(0, 1), table.count(1, 1), table.count(2, 0)} ==
        std::array{5.0, 5.0, 4.0});
  CHECK(table.count(0, 0) == 7);
}
