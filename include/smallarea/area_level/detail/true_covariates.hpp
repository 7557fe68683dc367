#pragma once

#include <smallarea/area_level/detail/covariate_error_fit.hpp>

namespace smallarea::detail {

/// The law of covariates that are measured with error, given their measurements.
///
/// Their true values are taken as normal about a regression on the exact covariates, which is
/// fitted by moments. A flat prior instead would shrink their coefficients towards 0, as ignoring
/// the errors does.
template <std::floating_point Real>
class true_covariates {
 public:
  explicit true_covariates(const area_data<Real>& data)
      : means{data.all},
        directions{data.design.transform()(data.uncertain.columns, Eigen::all)},
        covariances_(data.size(), directions.rows() * directions.rows()) {
    if (directions.rows() == 0) return;
    const matrix<Real>& errors = data.uncertain.variances;
    matrix<Real> residuals = data.uncertain.covariates(Eigen::all, data.uncertain.columns);
    vector<Real> weights = vector<Real>::Ones(data.size());
    for (index_t j = 0; j < errors.cols(); ++j) {
      const Real spread = (residuals.col(j).array() - residuals.col(j).mean()).square().mean();
      if (!(spread > 0)) reject_covariate_errors(data);
      weights += errors.col(j) / spread;
    }
    weights = weights.cwiseInverse();
    const index_t used = remove_exact(data, weights, residuals);
    matrix<Real> spread = cross_product(residuals, weights) * static_cast<Real>(data.size()) /
                          static_cast<Real>(data.size() - used);
    spread.diagonal() -= errors.transpose() * weights;
    spread /= weights.sum();
    if (!cholesky<Real>{spread}.positive()) reject_covariate_errors(data);
    for (index_t area = 0; area < data.size(); ++area) {
      const matrix<Real> own = errors.row(area).asDiagonal();
      const matrix<Real> gain = own * cholesky<Real>{spread + own}.inverse();
      const vector<Real> shift = gain * residuals.row(area).transpose().eval();
      means.row(area) -= vector<Real>(directions.transpose() * shift).transpose();
      covariances_.row(area) = matrix<Real>(own - gain * own).reshaped().transpose();
    }
  }

  /// What they add to each area's variance, given their own coefficients.
  [[nodiscard]] vector<Real> added(const vector<Real>& slopes) const {
    return (covariances_ * vector<Real>(matrix<Real>(slopes * slopes.transpose()).reshaped()))
        .cwiseMax(Real(0));
  }

  matrix<Real> means;       ///< Of all the covariates, in the basis.
  matrix<Real> directions;  ///< Of the uncertain ones in the basis: a row for each.

 private:
  /// Returns the number of exact covariates.
  static index_t remove_exact(const area_data<Real>& data, const vector<Real>& weights,
                              matrix<Real>& residuals) {
    std::vector<index_t> exact;
    for (index_t j = 0; j < data.design.columns(); ++j) {
      if (std::ranges::count(data.uncertain.columns, j) == 0) exact.push_back(j);
    }
    if (exact.empty()) return 0;
    const conditioned_design<Real> design{
        "fay_herriot", data.uncertain.covariates(Eigen::all, exact), {}};
    const cholesky<Real> gram{cross_product(design.basis(), weights)};
    for (index_t j = 0; j < residuals.cols(); ++j) {
      const vector<Real> weighted = weights.cwiseProduct(residuals.col(j));
      residuals.col(j) -= design.basis() * gram.solve(design.basis().transpose() * weighted);
    }
    return std::ssize(exact);
  }

  matrix<Real> covariances_;  // An area's matrix in each row.
};

}  // namespace smallarea::detail
