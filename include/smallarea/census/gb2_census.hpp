#pragma once

#include <smallarea/census/detail/gb2_prediction.hpp>

namespace smallarea {

/// The fit to one group's households.
template <std::floating_point Real>
struct gb2_group {
  std::string label;
  posterior<gb2_target<Real>> sampled;
};

inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas, under a GB2 model.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<gb2_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  const nested_error<Real>& model = sampled.target.model();
  return detail::predict_gb2<Real>({{"", &sampled}}, detail::view_of(model, model.areas()),
                                   detail::scan_of<Real>(census), what, options);
}

/// The same from a separate fit to each group, with the same covariates and number of draws. Give
/// the census each household's group as its cluster. What `what` says of the survey's households
/// goes group after group.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const std::vector<gb2_group<Real>>& groups, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  detail::require_at_least("hierarchical_bayes", "number of groups", std::ssize(groups), 1);
  const std::vector<std::string>& names = groups[0].sampled.target.model().names();
  detail::labelled_posteriors<Real> fits;
  std::vector<std::string_view> area_names;
  vector<Real> welfare;
  matrix<Real> covariates(0, std::ssize(names));
  for (const gb2_group<Real>& group : groups) {
    const nested_error<Real>& model = group.sampled.target.model();
    if (model.names() != names || group.label.empty())
      detail::reject("hierarchical_bayes: each group needs a label, and the same covariates");
    fits.emplace_back(group.label, &group.sampled);
    for (index_t row = 0; row < model.rows(); ++row) area_names.emplace_back(model.areas()[row]);
    welfare.conservativeResize(std::ssize(area_names));
    covariates.conservativeResize(std::ssize(area_names), Eigen::NoChange);
    welfare.tail(model.rows()) = detail::access::data(model).welfare;
    covariates.bottomRows(model.rows()) = detail::access::data(model).covariates;
  }
  const labels areas{area_names};
  return detail::predict_gb2<Real>(
      fits, {areas, welfare, covariates, vector<Real>::Ones(welfare.size()), names, 0, false, true},
      detail::scan_of<Real>(census), what, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
