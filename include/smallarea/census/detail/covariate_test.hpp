#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/core/detail/group_sums.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>

namespace smallarea::detail {

/// Compares a covariate's survey and census distributions, area by area, so that unsampled areas
/// and unequal sampling rates do not count as disagreement. For each of the survey's areas,
/// `expected` has the census's mean of the covariate less `centre`, and of that squared; the first
/// is NaN if the census lacks the area.
inline covariate_comparison test_covariate(std::string name, const vector<double>& values,
                                           double centre, const vector<double>& given,
                                           const labels& areas, matrix<double> expected) {
  const auto found = static_cast<double>((!expected.col(0).array().isNaN()).count());
  vector<double> weights = expected.col(0)(areas.codes()).array().isNaN().select(0, given);
  // One giant weight must not pass for a difference in every covariate.
  constexpr double most_times = 30;
  weights = weights.cwiseMin(most_times * median_of({given.begin(), given.end()}));
  weights /= weights.sum();
  expected = expected.array().isNaN().select(0, expected);
  const vector<double> mass = group_sums(areas, weights);

  // The difference of a survey mean from the census's, over a standard error that allows for
  // clustering within areas but is no less than that of independent rows.
  const auto z_score = [&](const vector<double>& own, index_t column) -> double {
    const vector<double> terms = weights.cwiseProduct(own - expected.col(column)(areas.codes()));
    const double gap = terms.sum();
    const double between =
        (group_sums(areas, terms) - gap * mass).squaredNorm() * found / std::max(found - 1, 1.0);
    const double variance = std::max(between, (terms - gap * weights).squaredNorm());
    return abs(gap) <= 1e-9 * weights.dot(own.cwiseAbs()) ? 0 : gap / sqrt(variance);
  };
  const vector<double> x = values.array() - centre;
  const double own = weights.dot(x);
  const double theirs = mass.dot(expected.col(0));
  const double own_sd = sqrt(std::max(weights.dot(x.cwiseAbs2()) - own * own, 0.0));
  const double their_sd = sqrt(std::max(mass.dot(expected.col(1)) - theirs * theirs, 0.0));
  const double z = z_score(x, 0);
  // A fault in only some of the areas inflates its own standard error, so a large gap needs less.
  constexpr double least_share =
      0.02;  // A dummy has no spread of its own, and a rare one a tiny sd.
  const bool dummy = (values.array() == 0 || values.array() == 1).all() &&
                     theirs + centre > -1e-9 &&
                     abs(square(their_sd) - (theirs + centre) * (1 - theirs - centre)) < 1e-6;
  const bool moved = (abs(z) > 4 && abs(own - theirs) > 0.1 * own_sd) ||
                     (abs(z) > 2 && abs(own - theirs) > 0.5 * own_sd);
  const bool stretched =
      abs(z_score(x.cwiseAbs2(), 1)) > 4 && (own_sd > 1.5 * their_sd || their_sd > 1.5 * own_sd);
  return {std::move(name),
          centre + own,
          centre + theirs,
          own_sd,
          their_sd,
          z,
          dummy ? moved && abs(own - theirs) > least_share : moved || stretched};
}

/// What follows the covariate's name in a message.
inline std::string how_it_differs(const covariate_comparison& c) {
  return message(" differs between the survey (mean ", format_number(c.survey_mean, 4), ", sd ",
                 format_number(c.survey_sd, 3), ") and the census (mean ",
                 format_number(c.census_mean, 4), ", sd ", format_number(c.census_sd, 3), ')');
}

}  // namespace smallarea::detail
