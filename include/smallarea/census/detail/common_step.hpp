#pragma once

#include <smallarea/census/detail/calibration_survey.hpp>
#include <smallarea/results/constrained.hpp>

namespace smallarea::detail {

/// A step that all of a map's areas take, on their indicator's scale.
struct common_step {
  double target;  ///< The figure that the survey suggests for the map.
  double step;
  double error;  ///< The step's standard deviation in the draws.
};

/// `map_at` gives the map's figure after a step.
///
/// With g the survey's figure less the map's, and V its variance, the map moves by
/// g max(0, 1 - V / g^2). That is the empirical Bayes estimate of a bias, such as an old census
/// has. A census of places follows the survey in full. A survey without its weights may instead
/// have oversampled the towns, say, which the model allows for. The map then stays, and its
/// intervals reach to where it would have moved.
inline common_step step_to_survey(const std::function<double(double)>& map_at,
                                  const survey_figure& survey, bool has_weights,
                                  bool census_of_places) {
  constexpr double longest_step = 1000;
  constexpr double short_step = 1e-3;
  constexpr double most_unseen = 0.05;  // However noisy the survey is.
  // Even a survey that agrees cannot show that there is no bias. A half-Cauchy prior for its
  // scale then leaves the variance V / 3.
  const double slope = (map_at(short_step) - map_at(-short_step)) / (2 * short_step);
  const double unseen = slope > 0 ? std::min(sqrt(survey.variance / 3) / slope, most_unseen) : 0;

  const double map = map_at(0);
  const double gap = survey.value - map;
  const bool in_full = census_of_places && has_weights && gap != 0;
  if (!in_full && !(square(gap) > survey.variance)) return {map, 0, unseen};
  const double share = in_full ? 1 : 1 - survey.variance / square(gap);
  const double target = map + share * gap;
  const double step = root_between<double>([&](double tried) { return map_at(tried) - target; },
                                           -longest_step, longest_step);
  if (!has_weights) return {target, 0, std::max(abs(step) / 2, unseen)};
  // The bias is now known to within the variance share * V. The whole step turns that into a step
  // too, since the scale is flat near the end of a range.
  return {target, step, std::max(abs(step * sqrt(survey.variance / share) / gap), unseen)};
}

}  // namespace smallarea::detail
