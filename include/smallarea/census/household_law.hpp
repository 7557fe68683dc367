#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/law_model.hpp>

namespace smallarea {
inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas, under a user's own household_law. Each
/// of the law's parameter sets draws the whole census once.
template <real_scalar Real, household_law<Real> Law, census_for<Real> Source>
census_results<drawn_estimates<Real>> predict_from_law(
    const Law& law, const law_survey<Real>& survey, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  using mode = typename detail::census_job<Real>::mode;
  constexpr std::string_view name = "predict_from_law";
  const index_t rows = survey.welfare.size();
  detail::require_at_least(name, "number of sets", law.sets(), 1);
  detail::require_at_least(name, "number of survey rows", rows, 1);
  detail::require_length(name, "areas", survey.areas.size(), rows);
  detail::require_length(name, "each column of covariates", survey.covariates.rows(), rows);
  detail::census_prediction<Real> prediction{
      {survey.areas, survey.welfare, survey.covariates, vector<Real>::Ones(rows),
       detail::column_names(name, survey.names, survey.covariates.cols()), survey.lowest_welfare},
      what,
      options.executor,
      options.progress};
  detail::law_model<Real, Law> all{law, law.sets(), options.seed, detail::census_error_stream};
  detail::law_model<Real, Law> pseudo{law, what.pseudo_replicates, options.seed,
                                      detail::sample_stream};
  std::vector<detail::census_job<Real>> jobs{{&all, mode::draw}};
  if constexpr (integrable_household_law<Law, Real>) jobs.push_back({&all, mode::expect, 0});
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census), jobs, pseudo, 1,
                                     options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
