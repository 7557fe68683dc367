#pragma once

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

namespace scalar_types {
using namespace smallarea;

/// The fit's tolerance, or that of double where the type is more precise than what it is compared
/// to.
template <class Real>
double agreement() {
  return std::max(1e-9, 10 * static_cast<double>(nested_error_fit_options<Real>{}.tolerance));
}

template <class Real>
void append(std::vector<double>& results, const estimates<Real>& table) {
  for (const estimate<Real>& row : table.rows)
    results.insert(results.end(), {static_cast<double>(row.value), static_cast<double>(*row.se)});
}

template <class Real>
std::vector<double> unit_level_results() {
  small_survey data;
  const households census{{2, 3, 1}, data.random};
  const matrix<Real> x = data.rows.x.cast<Real>();
  const vector<Real> welfare = data.welfare.cast<Real>();
  const matrix<Real> census_x = census.x.cast<Real>();
  const auto logged =
      fit(nested_error{welfare, x, data.rows.area, {.transformation = log_transformation{}}});
  std::vector<double> results{static_cast<double>(logged.aic()),
                              static_cast<double>(fgt(welfare, Real(6), 1.5))};

  append<Real>(results,
               empirical_best(logged, matrix_census{census_x, census.area, {.line = Real(6)}}, {},
                              {.replicates = 3}));
  append<Real>(results, eblup(fit(nested_error{welfare, x, data.rows.area}),
                              area_means{census_x.topRows(2), {1, 99}}));
  const Eigen::VectorXi poor = (data.welfare.array() < 6).cast<int>();
  append<Real>(results,
               empirical_best(fit(logistic_mixed{poor, x, data.rows.area}, {.nodes = 12}),
                              matrix_census{census_x, census.area}, {}, {.replicates = 3}));
  return results;
}

template <class Real>
std::vector<double> area_level_results() {
  const small_survey data;
  const matrix<Real> x = data.rows.x.cast<Real>();
  const vector<Real> welfare = data.welfare.cast<Real>();
  std::vector<double> results;
  const vector<Real> variance = vector<Real>::Constant(welfare.size(), Real(1));
  append<Real>(results,
               uncalibrated(fit(fay_herriot{welfare.head(12),
                                            variance.head(12),
                                            x.topRows(12),
                                            {.transformation = area_transformation::log}})));
  append<Real>(results, direct(survey_design<Real>{welfare.size()}, welfare,
                               data.rows.x.col(2).cast<int>().eval(),
                               {.indicators = {indicator::mean(), indicator::gini()}}));
  basic_contingency_table<Real> table{{"area", "poor"}};
  for (int cell = 0; cell < 4; ++cell)
    table.add({cell < 2 ? "a" : "b", cell % 2 == 0 ? "0" : "1"}, Real(10 + cell * cell));
  const basic_espree_survey<Real> later{survey_design<Real>{welfare.size()},
                                        {{"poor", data.rows.x.col(2).cast<int>().eval()}}};
  append<Real>(results, espree(table, later, {{"area", "poor"}, {{"poor"}}}));
  return results;
}

extern template std::vector<double> unit_level_results<double>();
extern template std::vector<double> area_level_results<double>();

/// Each type and family has a file of its own, since together they would take the compiler 7 GB.
template <class Real>
void check_agreement(const std::vector<double>& got, const std::vector<double>& expected) {
  REQUIRE(got.size() == expected.size());
  for (std::size_t i = 0; i < got.size(); ++i)
    CHECK_THAT(got[i], near(expected[i], agreement<Real>()));
}

}  // namespace scalar_types
