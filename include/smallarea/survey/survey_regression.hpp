#pragma once

#include <smallarea/core/detail/conditioned_design.hpp>
#include <smallarea/results/normality.hpp>
#include <smallarea/survey/detail/total_covariance.hpp>
#include <smallarea/survey/survey_design.hpp>

namespace smallarea {

/// General survey regression: weighted least squares, with the design's sandwich covariance.
template <real_scalar Real>
class survey_regression {
 public:
  template <real_vector Response, real_matrix Covariates>
  survey_regression(const survey_design<Real>& design, const Response& response,
                    const Covariates& covariates, std::vector<std::string> names = {}) {
    constexpr std::string_view name = "survey_regression";
    const vector<Real> y = detail::to_vector<Real>(response);
    detail::require_length(name, "response", y.size(), design.rows());
    detail::require_length(name, "each column of covariates", covariates.rows(), design.rows());
    detail::require_all(name, "response", y);
    const detail::design_structure<Real>& structure = detail::access::data(design);
    structure.require_no_lonely(true);
    const std::vector<index_t>& rows = structure.order;
    const detail::conditioned_design<Real> basis{
        name, detail::to_matrix<Real>(covariates)(rows, Eigen::all), std::move(names)};
    const vector<Real> weights = design.weights()(rows);
    const matrix<Real> bread =
        detail::cholesky<Real>{detail::cross_product(basis.basis(), weights)}.inverse();
    const matrix<Real> influence = weights.asDiagonal() * matrix<Real>(basis.basis() * bread);
    const vector<Real> fitted = influence.transpose() * vector<Real>(y(rows));
    const matrix<Real> scores =
        vector<Real>(y(rows) - basis.basis() * fitted).asDiagonal() * influence;

    matrix<Real> terms = matrix<Real>::Zero(design.rows(), scores.cols());
    terms(rows, Eigen::all) = scores;
    const matrix<Real> spread =
        detail::cross_product(detail::total_covariance_root(structure, terms));
    coefficients_ = basis.transform() * fitted;
    covariance_ = basis.original_covariance(spread);
    freedom_ = design.degrees_of_freedom() + 1 - scores.cols();
  }

  [[nodiscard]] const vector<Real>& coefficients() const { return coefficients_; }
  [[nodiscard]] const matrix<Real>& covariance() const { return covariance_; }
  [[nodiscard]] vector<Real> standard_errors() const { return covariance_.diagonal().cwiseSqrt(); }
  [[nodiscard]] index_t degrees_of_freedom() const { return freedom_; }

 private:
  vector<Real> coefficients_;
  matrix<Real> covariance_;
  index_t freedom_;
};

template <class Fit>
concept regression_fit = requires(const Fit& fitted) {
  fitted.coefficients().size();
  fitted.standard_errors().size();
};

/// A two-sided Z test of each coefficient's change between fits to two independent surveys.
template <regression_fit Before, regression_fit After>
std::vector<test_result> compare_coefficients(const Before& before, const After& after) {
  detail::require_length("compare_coefficients", "the later fit's coefficients",
                         after.coefficients().size(), before.coefficients().size());
  const vector<double> change = detail::to_vector<double>(after.coefficients()) -
                                detail::to_vector<double>(before.coefficients());
  const vector<double> variance = detail::to_vector<double>(after.standard_errors()).cwiseAbs2() +
                                  detail::to_vector<double>(before.standard_errors()).cwiseAbs2();
  std::vector<test_result> tests;
  for (index_t j = 0; j < change.size(); ++j) {
    const double z = change[j] / std::sqrt(variance[j]);
    tests.push_back({z, std::erfc(std::abs(z) / std::sqrt(2.0))});
  }
  return tests;
}

}  // namespace smallarea
