#pragma once

#include <memory>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/unit_level/detail/nested_likelihood.hpp>

namespace smallarea {

template <real_scalar Real>
struct nested_error_options {
  smallarea::transformation<Real> transformation{};
  /// Known factors k: a household's error has standard deviation k times the unit one.
  per_row<Real> error_scale{};
  /// The covariates' names, for summaries and messages.
  std::vector<std::string> names{};
};

namespace detail {

template <real_scalar Real>
struct nested_data {
  transformation<Real> scale;
  vector<Real> welfare;
  vector<Real> response;  ///< T(welfare).
  vector<Real> error_scale;
  bool has_error_scale;
  nested_design<Real> design;  ///< Weighted by error_scale^-2.
  nested_response<Real> statistics;
  Real log_scale_sum;
};

template <real_scalar Real>
void require_two_variances(const nested_design<Real>& design) {
  if (design.rows() == design.areas.groups()) {
    reject(
        "nested_error: every area has one household, so the area variance and the unit "
        "variance cannot be told apart. Use larger areas, or an area-level model");
  }
  if (design.within_freedom() < 1) {
    reject("nested_error: ", counted(design.rows(), "row"), " in ",
           counted(design.areas.groups(), "area"),
           " leave nothing to estimate the unit variance "
           "from after ",
           counted(design.columns(), "coefficient"), ". Use fewer covariates");
  }
  if (design.between_trace <= epsilon_to<Real>(0.6) * design.mass.sum()) {
    reject("nested_error: the covariates alone tell the ", counted(design.areas.groups(), "area"),
           " apart, which leaves nothing to estimate the area variance from. Use more areas, or "
           "fewer covariates that are constant within an area");
  }
}

template <real_scalar Real>
std::shared_ptr<const nested_data<Real>> prepare_nested(vector<Real> welfare,
                                                        matrix<Real> covariates, labels areas,
                                                        nested_error_options<Real> options) {
  constexpr std::string_view name = "nested_error";
  const index rows = welfare.size();
  if (rows == 0) reject(name, ": the survey has no rows");
  require_length(name, "each column of covariates", covariates.rows(), rows);
  require_length(name, "areas", areas.size(), rows);
  vector<Real> response = transform_welfare(name, options.transformation, welfare);
  vector<Real> scale = options.error_scale.expand(name, "error_scale", rows, number_rule::positive);
  nested_design<Real> design{std::make_shared<const conditioned_design<Real>>(
                                 name, std::move(covariates), std::move(options.names)),
                             std::move(areas), scale.cwiseAbs2().cwiseInverse()};
  require_two_variances(design);
  nested_response<Real> statistics = design.summarise(response);
  const Real rounding = 16 * epsilon<Real>();
  if (design.within_residual_squares(statistics) <=
      rounding *
          (statistics.within_squares + rounding * design.weights.dot(response.cwiseAbs2()))) {
    reject(name,
           ": the covariates and areas explain the response exactly, so the unit variance is "
           "0. Check that the response varies and is not among the covariates");
  }
  Real log_scale_sum = 0;
  if (options.error_scale.given()) {
    for (const Real& k : scale) log_scale_sum += log(k);
  }
  return std::make_shared<const nested_data<Real>>(nested_data<Real>{
      std::move(options.transformation), std::move(welfare), std::move(response), std::move(scale),
      options.error_scale.given(), std::move(design), std::move(statistics), log_scale_sum});
}

}  // namespace detail

/// The nested-error model of Battese, Harter and Fuller (1988) with its checked data:
/// T(y) = x'beta + u + e, where the effect u is shared by an area's households.
///
/// Copies share the data, which never change.
template <real_scalar Real>
class nested_error {
 public:
  /// `covariates` has a row for each household, and a column of ones if there is to be an
  /// intercept.
  template <real_vector Response, real_matrix Covariates>
  nested_error(const Response& response, const Covariates& covariates, labels areas,
               nested_error_options<Real> options = {})
      : data_{detail::prepare_nested(detail::to_vector<Real>(response),
                                     detail::to_matrix<Real>(covariates), std::move(areas),
                                     std::move(options))} {}

  [[nodiscard]] index rows() const { return data_->design.rows(); }
  [[nodiscard]] const labels& areas() const { return data_->design.areas; }
  [[nodiscard]] const std::vector<std::string>& names() const {
    return data_->design.covariates->names();
  }

  /// The log-likelihood of T(y) at the given variances and the coefficients that are best for them.
  [[nodiscard]] Real log_likelihood(const Real& area_variance, const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, false);
  }

  /// The criterion that REML maximises.
  [[nodiscard]] Real restricted_log_likelihood(const Real& area_variance,
                                               const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, true);
  }

  /// For the library's own use.
  [[nodiscard]] const detail::nested_data<Real>& detail_data() const { return *data_; }

 private:
  [[nodiscard]] Real criterion(const Real& area_variance, const Real& unit_variance,
                               bool restricted) const {
    detail::require("log_likelihood", "variances", 0, area_variance, number_rule::non_negative);
    detail::require("log_likelihood", "variances", 1, unit_variance, number_rule::positive);
    const detail::nested_gls<Real> gls{data_->design, data_->statistics,
                                       area_variance / unit_variance};
    if (!gls.valid()) return detail::not_a_number<Real>();
    return gls.log_likelihood(unit_variance, restricted) - data_->log_scale_sum;
  }

  std::shared_ptr<const detail::nested_data<Real>> data_;
};

template <real_vector Response, real_matrix Covariates>
nested_error(const Response&, const Covariates&, labels,
             nested_error_options<scalar_of<Response>> = {}) -> nested_error<scalar_of<Response>>;

}  // namespace smallarea
