#include <boost/multiprecision/cpp_bin_float.hpp>
#include <boost/multiprecision/eigen.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/indicators.hpp>
#include <smallarea/survey/direct.hpp>
#include <smallarea/tables/espree.hpp>
#include <smallarea/unit_level/eblup.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;
using fifty_digits = boost::multiprecision::cpp_bin_float_50;

namespace {

/// The fit's tolerance, or that of double where the type is more precise than what it is compared
/// to.
template <class Real>
double agreement() {
  return std::max(1e-9, 10 * static_cast<double>(nested_error_fit_options<Real>{}.tolerance));
}

template <class Real>
std::vector<double> estimator_results() {
  small_survey data;
  const households census{{2, 3, 1}, data.random};
  const matrix<Real> x = data.rows.x.cast<Real>();
  const vector<Real> welfare = data.welfare.cast<Real>();
  const matrix<Real> census_x = census.x.cast<Real>();
  const auto logged =
      fit(nested_error{welfare, x, data.rows.area, {.transformation = log_transformation{}}});
  std::vector<double> results{static_cast<double>(logged.aic()),
                              static_cast<double>(fgt(welfare, Real(6), 1.5))};
  const auto add = [&](const estimates<Real>& table) {
    for (const estimate<Real>& row : table.rows) {
      results.insert(results.end(), {static_cast<double>(row.value), static_cast<double>(*row.se)});
    }
  };
  add(empirical_best(logged, matrix_census{census_x, census.area, {.line = Real(6)}}, {},
                     {.replicates = 3}));
  add(eblup(fit(nested_error{welfare, x, data.rows.area}),
            area_means{census_x.topRows(2), {1, 99}}));
  const Eigen::VectorXi poor = (data.welfare.array() < 6).cast<int>();
  add(empirical_best(fit(logistic_mixed{poor, x, data.rows.area}, {.nodes = 12}),
                     matrix_census{census_x, census.area}, {}, {.replicates = 3}));
  const vector<Real> variance = vector<Real>::Constant(welfare.size(), Real(1));
  add(eblup(fit(fay_herriot{welfare.head(12),
                            variance.head(12),
                            x.topRows(12),
                            {.transformation = area_transformation::log}})));
  add(direct(survey_design<Real>{welfare.size()}, welfare, data.rows.x.col(2).cast<int>().eval(),
             {.indicators = {indicator::mean(), indicator::gini()}}));
  basic_contingency_table<Real> table{{"area", "poor"}};
  for (int cell = 0; cell < 4; ++cell)
    table.add({cell < 2 ? "a" : "b", cell % 2 == 0 ? "0" : "1"}, Real(10 + cell * cell));
  const basic_espree_survey<Real> later{survey_design<Real>{welfare.size()},
                                        {{"poor", data.rows.x.col(2).cast<int>().eval()}}};
  add(espree(table, later, {{"area", "poor"}, {{"poor"}}}));
  return results;
}

}  // namespace

TEMPLATE_TEST_CASE("the estimators agree across scalar types", "", float, long double,
                   fifty_digits) {
  const std::vector<double> expected = estimator_results<double>();
  const std::vector<double> got = estimator_results<TestType>();
  for (std::size_t i = 0; i < got.size(); ++i)
    CHECK_THAT(got[i], near(expected[i], agreement<TestType>()));
}

TEST_CASE("a multiprecision fit has the digits of its type") {
  // Balanced data, for which REML is the analysis of variance: mean squares 49 and 1.
  const std::vector<fifty_digits> y{1, 2, 3, 4, 5, 6, 9, 10, 11};
  const auto fitted =
      fit(nested_error{y, matrix<fifty_digits>::Ones(9, 1), {1, 1, 1, 2, 2, 2, 3, 3, 3}});
  CHECK(static_cast<double>(abs(fitted.area_variance() - 16)) < 1e-30);
  CHECK(static_cast<double>(abs(fitted.unit_variance() - 1)) < 1e-30);
}
