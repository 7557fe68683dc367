#pragma once

#include <smallarea/core/detail/conditioned_design.hpp>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/results/normality.hpp>
#include <smallarea/survey/detail/total_variance.hpp>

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
        name, detail::to_matrix<Real>(covariates)(rows, Eigen::indexing::all), std::move(names)};
    const vector<Real> weights = design.weights()(rows);
    const matrix<Real> bread =
        detail::cholesky<Real>{basis.basis().transpose() * weights.asDiagonal() * basis.basis()}
            .inverse();
    const matrix<Real> influence = weights.asDiagonal() * matrix<Real>(basis.basis() * bread);
    const vector<Real> fitted = influence.transpose() * vector<Real>(y(rows));
    const matrix<Real> scores =
        vector<Real>(y(rows) - basis.basis() * fitted).asDiagonal() * influence;

    matrix<Real> terms = matrix<Real>::Zero(design.rows(), scores.cols());
    terms(rows, Eigen::indexing::all) = scores;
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

struct slopes_test {
  double f;
  index_t degrees_of_freedom;  ///< Of the denominator. The numerator has one for each slope.
  double p_value;
};

/// Wald's test that none of the last `slopes` coefficients has changed, as an F test on the smaller
/// design's degrees of freedom (Korn and Graubard, 1990). It is empty if there are too few PSUs.
template <double_precision Real>
std::optional<slopes_test> compare_slopes(const survey_regression<Real>& before,
                                          const survey_regression<Real>& after, index_t slopes) {
  detail::require_length("compare_slopes", "the later fit's coefficients",
                         after.coefficients().size(), before.coefficients().size());
  if (slopes < 1 || slopes > before.coefficients().size())
    detail::reject("compare_slopes: slopes = ", slopes, "; expected from 1 to ",
                   before.coefficients().size());
  const index_t freedom = std::min(before.degrees_of_freedom(), after.degrees_of_freedom());
  const detail::cholesky<Real> covariance{
      (before.covariance() + after.covariance()).bottomRightCorner(slopes, slopes)};
  if (freedom < 1 || !covariance.positive()) return std::nullopt;
  const vector<Real> change = (after.coefficients() - before.coefficients()).tail(slopes);
  const auto count = static_cast<double>(slopes);
  const auto left = static_cast<double>(freedom);
  const double f = change.dot(covariance.solve(change)) * left / (count * (left + count - 1));
  return slopes_test{f, freedom,
                     detail::beta_cdf<double>(left / 2, count / 2, left / (left + count * f))};
}

}  // namespace smallarea
