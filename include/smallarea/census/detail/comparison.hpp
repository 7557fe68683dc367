#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/census/detail/sample_link.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Compares each covariate's survey and census distributions, area by area, so that unsampled areas
/// and unequal sampling rates do not count as disagreement.
template <real_scalar Real>
std::vector<covariate_comparison> compare_covariates(const survey_view<Real>& survey,
                                                     const vector<Real>& centre,
                                                     const census_totals<Real>& census,
                                                     const sample_link<Real>& link,
                                                     const executor& workers) {
  const index_t columns = centre.size();
  vector<double> weights = survey.weights.template cast<double>();
  matrix<double> expected = matrix<double>::Zero(survey.areas.groups(), 2 * columns);
  double areas = 0;
  for (index_t area = 0; area < expected.rows(); ++area) {
    if (link.census_area(area) < 0) continue;
    double households = 0;
    for (const index_t cell : census.levels[0].domains[link.census_area(area)].cells) {
      households += static_cast<double>(census.cells[cell].households);
      for (index_t j = 0; j < 2 * columns; ++j)
        expected(area, j) += static_cast<double>(census.cells[cell].moments[j]);
    }
    expected.row(area) /= households;
    areas += 1;
  }
  if (areas == 0) return {};
  for (index_t row = 0; row < weights.size(); ++row) {
    if (link.census_area(survey.areas.codes()[row]) < 0) weights[row] = 0;
  }
  weights /= weights.sum();
  const vector<double> mass = group_sums(survey.areas, weights);

  // The difference of a survey mean from the census's, over a standard error that allows for
  // clustering within areas but is no less than that of independent rows.
  const auto z_score = [&](const vector<double>& values, index_t column) -> double {
    const vector<double> terms =
        weights.cwiseProduct(values - expected.col(column)(survey.areas.codes()));
    const double gap = terms.sum();
    const double between = (group_sums(survey.areas, terms) - gap * mass).squaredNorm() * areas /
                           std::max(areas - 1, 1.0);
    const double variance = std::max(between, (terms - gap * weights).squaredNorm());
    return abs(gap) <= 1e-9 * weights.dot(values.cwiseAbs()) ? 0 : gap / sqrt(variance);
  };
  std::vector<covariate_comparison> compared(columns);
  std::vector<char> varies(columns);
  workers.for_each(columns, [&](index_t j) {
    const vector<double> x = (survey.covariates.col(j).array() - centre[j]).template cast<double>();
    if (x.minCoeff() == x.maxCoeff()) return;
    const double own = weights.dot(x);
    const double theirs = mass.dot(expected.col(j));
    const double own_sd = sqrt(std::max(weights.dot(x.cwiseAbs2()) - own * own, 0.0));
    const double their_sd =
        sqrt(std::max(mass.dot(expected.col(columns + j)) - theirs * theirs, 0.0));
    const double z = z_score(x, j);
    // A fault in only some of the areas inflates its own standard error, so a large gap needs less.
    const bool moved = (abs(z) > 4 && abs(own - theirs) > 0.1 * own_sd) ||
                       (abs(z) > 2 && abs(own - theirs) > 0.5 * own_sd);
    const bool stretched = abs(z_score(x.cwiseAbs2(), columns + j)) > 4 &&
                           (own_sd > 1.5 * their_sd || their_sd > 1.5 * own_sd);
    const auto origin = static_cast<double>(centre[j]);
    compared[j] = {survey.names[j],   origin + own, origin + theirs, own_sd, their_sd, z,
                   moved || stretched};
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
          in_quotes(c.name), " differs between the survey (mean ", format_number(c.survey_mean, 4),
          ", sd ", format_number(c.survey_sd, 3), ") and the census (mean ",
          format_number(c.census_mean, 4), ", sd ", format_number(c.census_sd, 3),
          "). Unless the sample design explains that, check that both measure it the same way, or "
          "leave it out"),
      {{"survey_mean", c.survey_mean}, {"census_mean", c.census_mean}, {"z", c.z}},
      {.column = c.name}};
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
