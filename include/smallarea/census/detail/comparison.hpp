#pragma once

#include <smallarea/census/detail/covariate_test.hpp>
#include <smallarea/census/detail/sample_link.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Tests each covariate that varies.
template <real_scalar Real>
std::vector<covariate_comparison> compare_covariates(const survey_view<Real>& survey,
                                                     const vector<Real>& centre,
                                                     const census_totals<Real>& census,
                                                     const sample_link<Real>& link,
                                                     const executor& workers) {
  const index_t columns = centre.size();
  matrix<double> expected =
      matrix<double>::Constant(survey.areas.groups(), 2 * columns, not_a_number<double>());
  for (index_t area = 0; area < expected.rows(); ++area) {
    if (link.census_area(area) < 0) continue;
    expected.row(area).setZero();
    double households = 0;
    for (const index_t cell : census.levels[0].domains[link.census_area(area)].cells) {
      households += static_cast<double>(census.cells[cell].households);
      for (index_t j = 0; j < 2 * columns; ++j)
        expected(area, j) += static_cast<double>(census.cells[cell].moments[j]);
    }
    expected.row(area) /= households;
  }
  if (expected.array().isNaN().all()) return {};
  std::vector<covariate_comparison> compared(columns);
  std::vector<char> varies(columns);
  workers.for_each(columns, [&](index_t j) {
    const vector<double> x = survey.covariates.col(j).template cast<double>();
    if (x.minCoeff() == x.maxCoeff()) return;
    compared[j] = test_covariate(survey.names[j], x, static_cast<double>(centre[j]),
                                 survey.weights.template cast<double>(), survey.areas,
                                 expected(Eigen::indexing::all, std::array{j, columns + j}));
    varies[j] = 1;
  });
  std::vector<covariate_comparison> results;
  for (index_t j = 0; j < columns; ++j) {
    if (varies[j] != 0 &&
        std::ranges::count(results, survey.names[j], &covariate_comparison::name) == 0)
      results.push_back(compared[j]);
  }
  return results;
}

inline finding disagreement(const covariate_comparison& c) {
  return {
      "covariate-differs",
      message(
          in_quotes(c.name), how_it_differs(c),
          ". Unless the sample design explains that, check that both measure it the same way, or "
          "leave it out"),
      {{"survey_mean", c.survey_mean}, {"census_mean", c.census_mean}, {"z", c.z}},
      {.column = c.name}};
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
