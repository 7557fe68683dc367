#pragma once

#include <smallarea/unit_level/detail/logistic_cells.hpp>

namespace smallarea {

/// The logistic mixed model with its checked data: logit P(y = 1) = x'beta + u, where the normal
/// effect u is shared by an area's households.
///
/// Copies share the data, which never change.
template <real_scalar Real>
class logistic_mixed {
 public:
  /// `response` is 0 or 1, or a count out of options.trials. `covariates` has a column of ones if
  /// there is to be an intercept.
  template <number_vector Response, real_matrix Covariates>
  logistic_mixed(const Response& response, const Covariates& covariates, labels areas,
                 const logistic_options<Real>& options = {})
      : logistic_mixed{std::make_shared<const detail::binary_survey<Real>>(
                           detail::to_vector<Real>(response), detail::to_matrix<Real>(covariates),
                           std::move(areas), options, detail::poverty_counting{options.indicator}),
                       0} {}

  [[nodiscard]] index_t rows() const { return data_->survey->rows(); }
  [[nodiscard]] const labels& areas() const { return data_->survey->areas; }
  [[nodiscard]] const std::vector<std::string>& names() const {
    return data_->cells.design.names();
  }

 private:
  friend struct detail::access;

  logistic_mixed(std::shared_ptr<const detail::binary_survey<Real>> survey, index_t outcome)
      : data_{std::make_shared<const detail::logistic_data<Real>>(std::move(survey), outcome)} {}

  std::shared_ptr<const detail::logistic_data<Real>> data_;
};

template <number_vector Response, real_matrix Covariates>
logistic_mixed(const Response&, const Covariates&, labels,
               const logistic_options<scalar_of<Covariates>>& = {})
    -> logistic_mixed<scalar_of<Covariates>>;

/// The models of several deprivations, which are the columns of `outcomes`. Each has the earlier
/// ones among its covariates, so together they give a household's joint law. Fit or sample each,
/// and pass all the results, in this order, to empirical_best() or hierarchical_bayes().
template <real_matrix Outcomes, real_matrix Covariates>
std::vector<logistic_mixed<scalar_of<Covariates>>> deprivation_models(
    const Outcomes& outcomes, const Covariates& covariates, labels areas, const alkire_foster& rule,
    const logistic_options<scalar_of<Covariates>>& options = {}) {
  using Real = scalar_of<Covariates>;
  const auto survey = std::make_shared<const detail::binary_survey<Real>>(
      detail::to_matrix<Real>(outcomes), detail::to_matrix<Real>(covariates), std::move(areas),
      options, detail::poverty_counting{rule});
  std::vector<logistic_mixed<Real>> models;
  for (index_t k = 0; k < outcomes.cols(); ++k)
    models.push_back(detail::access::make<logistic_mixed<Real>>(survey, k));
  return models;
}

}  // namespace smallarea
