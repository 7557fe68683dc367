#pragma once

#include <map>
#include <smallarea/core/detail/conditioned_design.hpp>
#include <smallarea/core/detail/group_sums.hpp>

namespace smallarea::detail {

/// Weighted sums of the rows of x in each group.
template <real_scalar Real>
matrix<Real> group_sums(const labels& groups, const matrix<Real>& x, const vector<Real>& weights) {
  matrix<Real> sums = matrix<Real>::Zero(groups.groups(), x.cols());
  const int* const codes = groups.codes().data();
  // A survey is usually sorted by area, so it pays to sum each run of rows as a vector.
  std::vector<index_t> ends;
  for (index_t row = 1; row <= x.rows(); ++row) {
    if (row == x.rows() || codes[row] != codes[row - 1]) ends.push_back(row);
  }
  for (index_t j = 0; j < x.cols(); ++j) {
    if (8 * std::ssize(ends) > x.rows()) {
      for (index_t row = 0; row < x.rows(); ++row) sums(codes[row], j) += weights[row] * x(row, j);
      continue;
    }
    index_t first = 0;
    for (const index_t end : ends) {
      sums(codes[first], j) +=
          weights.segment(first, end - first).dot(x.col(j).segment(first, end - first));
      first = end;
    }
  }
  return sums;
}

/// The sufficient statistics of a response. They describe y - Z * offset, which is small even
/// when y is not, so that sums of squares keep their digits.
template <real_scalar Real>
struct nested_response {
  vector<Real> offset;
  vector<Real> means;         ///< By area.
  vector<Real> within_cross;  ///< Z' (y - area mean).
  Real within_squares;
};

/// The sufficient statistics of the covariates, for rows with given weights. All of it is in the
/// conditioned basis Z, and none of it changes when the response is drawn again.
template <real_scalar Real>
struct nested_design {
  nested_design(std::shared_ptr<const conditioned_design<Real>> design, labels groups,
                vector<Real> row_weights)
      : covariates{std::move(design)},
        areas{std::move(groups)},
        counts{areas.counts()},
        weights{std::move(row_weights)},
        mass{group_sums(areas, weights)},
        means{group_sums(areas, covariates->basis(), weights)} {
    for (index_t j = 0; j < columns(); ++j) means.col(j).array() /= mass.array();
    const matrix<Real> gram = (weights.array() == Real(1)).all()
                                  ? covariates->gram()
                                  : cross_product(covariates->basis(), weights);
    within = gram - cross_product(means, mass);
    total = cholesky<Real>{gram};
    if (!total.positive()) reject("the covariates are aliased once the rows are weighted");
    within_inverse = invert_semidefinite<Real>(within, gram.diagonal(), epsilon_to<Real>(0.7));
    const matrix<Real> spread = means * total.inverse_upper();
    const vector<Real> leverage = mass.cwiseProduct(spread.rowwise().squaredNorm());
    const vector<Real> mass_squared = mass.cwiseAbs2();
    between_trace = mass.sum() - mass.dot(leverage);
    between_trace_squared = mass_squared.sum() - 2 * mass_squared.dot(leverage) +
                            cross_product(spread, mass_squared).squaredNorm();
    pool_equal_masses();
  }

  [[nodiscard]] index_t rows() const { return covariates->rows(); }
  [[nodiscard]] index_t columns() const { return covariates->columns(); }

  /// Covariates that are constant within areas take no degrees of freedom from the unit variance.
  [[nodiscard]] index_t within_freedom() const {
    return rows() - areas.groups() - within_inverse.rank();
  }

  /// The cross product of the area means, under weights that are the same for areas of equal mass.
  [[nodiscard]] matrix<Real> between(const vector<Real>& weight) const {
    if (typical_areas_.empty()) return cross_product(means, weight);
    const vector<Real> own = weight(typical_areas_);
    matrix<Real> result(columns(), columns());
    Eigen::Map<vector<Real>>{result.data(), result.size()}.noalias() = pooled_ * own;
    return result;
  }

  /// The statistics of y = Z * offset + residuals.
  [[nodiscard]] nested_response<Real> summarise(vector<Real> residuals, vector<Real> offset) const {
    vector<Real> area_means =
        group_sums<Real>(areas, weights.cwiseProduct(residuals)).cwiseQuotient(mass);
    for (index_t row = 0; row < rows(); ++row) residuals[row] -= area_means[areas.codes()[row]];
    const vector<Real> weighted = weights.cwiseProduct(residuals);
    return {std::move(offset), std::move(area_means), covariates->basis().transpose() * weighted,
            weighted.dot(residuals)};
  }

  [[nodiscard]] vector<Real> least_squares(const vector<Real>& response) const {
    const vector<Real> weighted = weights.cwiseProduct(response);
    return total.solve(covariates->basis().transpose() * weighted);
  }

  [[nodiscard]] nested_response<Real> summarise(const vector<Real>& response) const {
    const vector<Real> offset = least_squares(response);
    const vector<Real> fitted = covariates->basis() * offset;
    return summarise(response - fitted, offset);
  }

  /// The residual sum of squares of the regression without area effects.
  [[nodiscard]] Real total_residual_squares(const nested_response<Real>& response) const {
    const vector<Real> totals = mass.cwiseProduct(response.means);
    const vector<Real> between = means.transpose() * totals;
    return response.within_squares + totals.dot(response.means) -
           total.whiten(response.within_cross + between).squaredNorm();
  }

  /// The residual sum of squares of the regression within areas.
  [[nodiscard]] Real within_residual_squares(const nested_response<Real>& response) const {
    const vector<Real> explained = within_inverse.root.transpose() * response.within_cross;
    return response.within_squares - explained.squaredNorm();
  }

  std::shared_ptr<const conditioned_design<Real>> covariates;
  labels areas;
  std::vector<index_t> counts;
  vector<Real> weights;
  vector<Real> mass;   ///< The sum of the weights in each area.
  matrix<Real> means;  ///< A row for each area.
  matrix<Real> within;
  generalised_inverse<Real> within_inverse;
  cholesky<Real> total;
  /// tr(A) and tr(A^2), where A is the cross product of the area dummies' residuals on Z.
  Real between_trace;
  Real between_trace_squared;

 private:
  /// Without weights a mass is a sample size, and many areas share each one.
  void pool_equal_masses() {
    std::map<Real, std::vector<index_t>> by_mass;
    for (index_t area = 0; area < mass.size(); ++area) by_mass[mass[area]].push_back(area);
    if (2 * std::ssize(by_mass) > mass.size() || std::ssize(by_mass) * columns() > rows()) return;
    pooled_.resize(columns() * columns(), std::ssize(by_mass));
    for (const auto& [value, members] : by_mass) {
      const matrix<Real> gram = cross_product<Real>(means(members, Eigen::indexing::all));
      pooled_.col(std::ssize(typical_areas_)) =
          Eigen::Map<const vector<Real>>{gram.data(), gram.size()};
      typical_areas_.push_back(members[0]);
    }
  }

  std::vector<index_t> typical_areas_;  // One of each mass; empty if too few areas share theirs.
  matrix<Real> pooled_;  // A column for each mass, with the cross product of its areas' means.
};

}  // namespace smallarea::detail
