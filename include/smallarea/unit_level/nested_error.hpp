#pragma once

#include <smallarea/unit_level/detail/lambda_search.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>
#include <smallarea/unit_level/detail/weighted_estimation.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct nested_data {
  transformation<Real> scale;
  bool fitted_lambda;
  vector<Real> welfare;
  vector<Real> response;    ///< T(welfare).
  matrix<Real> covariates;  ///< As given, followed by the alpha model's.
  vector<Real> error_scale;
  bool has_error_scale;
  vector<Real> weights;        ///< With mean 1.
  nested_design<Real> design;  ///< Weighted by error_scale^-2.
  nested_response<Real> statistics;
  Real log_scale_sum = 0;
  std::optional<weighted_design<Real>> weighted{};  ///< If there are survey weights.
  std::optional<conditioned_design<Real>> alpha{};
  labels clusters{};  ///< As nest_labels() numbers them; empty unless the model is two-fold.
  std::vector<std::uint64_t> cluster_codes{};
  variance_form alpha_form = variance_form::logit;
};

template <real_scalar Real>
void require_two_variances(const nested_design<Real>& design, std::string_view group = "area") {
  if (design.rows() == design.areas.groups()) {
    reject("nested_error: every ", group, " has one household, so the ", group,
           " variance and the unit variance cannot be told apart. Use larger ", group,
           "s, or an area-level model");
  }
  if (design.within_freedom() < 1) {
    reject("nested_error: ", counted(design.rows(), "row"), " in ",
           counted(design.areas.groups(), group),
           " leave nothing to estimate the unit variance from after ",
           counted(design.columns(), "coefficient"), ". Use fewer covariates");
  }
  if (design.between_trace <= epsilon_to<Real>(0.6) * design.mass.sum()) {
    reject("nested_error: the covariates alone tell the ", counted(design.areas.groups(), group),
           " apart, which leaves nothing to estimate the ", group, " variance from. Use more ",
           group, "s, or fewer covariates that are constant within one");
  }
}

template <real_scalar Real>
void add_clusters(nested_data<Real>& data, const labels& given) {
  const labels& areas = data.design.areas;
  require_length("nested_error", "clusters", given.size(), areas.size());
  if (data.alpha_form == variance_form::ell)
    reject(
        "the alpha model as ELL print it has one effect, not two. Use another {alpha_form}, or "
        "leave out the clusters");
  data.clusters = nest_labels(areas, given);
  if (data.clusters.groups() == areas.groups()) {
    reject(
        "nested_error: every area has one cluster, so their variances cannot be told apart. Leave "
        "out the clusters");
  }
  require_two_variances<Real>({data.design.covariates, data.clusters, data.design.weights},
                              "cluster");
  data.cluster_codes.resize(data.clusters.groups());
  for (index_t row = 0; row < areas.size(); ++row) {
    data.cluster_codes[data.clusters.codes()[row]] =
        cluster_code(hash_text(areas[row]), cluster_key(given[row]));
  }
}

template <real_scalar Real>
std::shared_ptr<const nested_data<Real>> prepare_nested(vector<Real> welfare,
                                                        matrix<Real> covariates, labels areas,
                                                        nested_error_options<Real> options) {
  constexpr std::string_view name = "nested_error";
  const index_t rows = welfare.size();
  if (rows == 0) reject(name, ": the survey has no rows");
  require_length(name, "each column of covariates", covariates.rows(), rows);
  require_length(name, "areas", areas.size(), rows);
  transformation<Real>& scale = options.transformation;
  require_domain(name, scale, welfare);
  vector<Real> error_scale =
      expand_rows(options.error_scale, name, "error_scale", rows, number_rule::positive);
  vector<Real> weights = expand_rows(options.weight, name, "weight", rows, number_rule::positive);
  weights /= weights.mean();
  nested_design<Real> design{
      std::make_shared<const conditioned_design<Real>>(name, covariates, std::move(options.names)),
      std::move(areas), error_scale.cwiseAbs2().cwiseInverse()};
  require_two_variances(design);
  const bool fit_lambda = scale.needs_fit();
  if (fit_lambda)
    scale = scale.with_lambda(welfare.minCoeff() < welfare.maxCoeff()
                                  ? lambda_search<Real>{design, scale, welfare}.fit()
                                  : Real(0));
  vector<Real> response = transform_welfare(name, scale, welfare);
  nested_response<Real> statistics = design.summarise(response);
  const Real rounding = 16 * epsilon<Real>();
  if (design.within_residual_squares(statistics) <=
      rounding *
          (statistics.within_squares + rounding * design.weights.dot(response.cwiseAbs2()))) {
    reject(name,
           ": the covariates and areas explain the response exactly, so the unit variance is 0. "
           "Check that the response varies and is not among the covariates");
  }
  nested_data<Real> data{std::move(scale),
                         fit_lambda,
                         std::move(welfare),
                         std::move(response),
                         std::move(covariates),
                         std::move(error_scale),
                         options.error_scale.given(),
                         std::move(weights),
                         std::move(design),
                         std::move(statistics)};
  if (data.has_error_scale) data.log_scale_sum = data.error_scale.array().log().sum();
  if (options.weight.given())
    data.weighted.emplace(data.design, data.weights, data.error_scale).add_second_moments();
  if (const index_t extra = options.alpha_covariates.cols(); extra > 0) {
    if (data.has_error_scale)
      reject(name,
             ": error scales are either known or come from the alpha model; give one of the two");
    require_length(name, "each column of alpha_covariates", options.alpha_covariates.rows(), rows);
    data.alpha_form = options.alpha_form;
    data.alpha.emplace("the alpha model", options.alpha_covariates, std::move(options.alpha_names));
    data.covariates.conservativeResize(rows, data.covariates.cols() + extra);
    data.covariates.rightCols(extra) = options.alpha_covariates;
  }
  if (!options.clusters.empty()) add_clusters(data, options.clusters);
  return std::make_shared<const nested_data<Real>>(std::move(data));
}

}  // namespace smallarea::detail

namespace smallarea {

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

  [[nodiscard]] index_t rows() const { return data_->design.rows(); }
  [[nodiscard]] const labels& areas() const { return data_->design.areas; }
  [[nodiscard]] const std::vector<std::string>& names() const {
    return data_->design.covariates->names();
  }

  /// With its lambda, if the model fitted one.
  [[nodiscard]] const smallarea::transformation<Real>& transformation() const {
    return data_->scale;
  }

  /// The log-likelihood of T(y) at the given variances and the coefficients that are best for them.
  /// It takes no account of survey weights, clusters or an alpha model.
  [[nodiscard]] Real log_likelihood(const Real& area_variance, const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, false);
  }

  /// The criterion that REML maximises.
  [[nodiscard]] Real restricted_log_likelihood(const Real& area_variance,
                                               const Real& unit_variance) const {
    return criterion(area_variance, unit_variance, true);
  }

 private:
  friend struct detail::access;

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
