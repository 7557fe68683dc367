#pragma once

#include <smallarea/unit_level/detail/nested_estimation.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>

namespace smallarea::detail {

/// Generalised least squares in the two-fold model, with the likelihood's slopes in both ratios.
template <real_scalar Real>
struct two_fold_gls {
  two_fold_gls(const two_fold_statistics<Real>& statistics, const two_fold_products<Real>& weights,
               bool restricted_likelihood)
      : data{statistics},
        products{weights},
        restricted{restricted_likelihood},
        information{weights.products.topLeftCorner(data.coefficients(), data.coefficients())},
        contrast{vector<Real>::Ones(data.coefficients() + 1)} {
    const index_t p = data.coefficients();
    if (!information.positive()) throw fit_error{"the two-fold fit broke down"};
    const vector<Real> whitened = information.whiten(products.products.col(p).head(p));
    contrast.head(p) = -information.colour(whitened);
    squares = products.products(p, p) - whitened.squaredNorm();
  }

  [[nodiscard]] Real freedom() const {
    return Real(data.rows - (restricted ? data.coefficients() : 0));
  }

  /// Without the constant that the basis adds to the restricted likelihood.
  [[nodiscard]] Real profile() const {
    return -(freedom() * (log_two_pi<Real>() + log(squares / freedom()) + 1) +
             products.log_determinant + (restricted ? information.log_determinant() : Real(0))) /
           2;
  }

  [[nodiscard]] Real area_slope() const {
    return slope(products.area_weight.asDiagonal() * products.area_means,
                 products.area_weight.sum());
  }

  [[nodiscard]] Real cluster_slope() const {
    const vector<Real> gamma = products.area_ratio * products.area_weight;
    const matrix<Real> pulled = gamma.asDiagonal() * products.area_means;
    const vector<Real> per_mass = gamma.cwiseQuotient(products.area_mass);
    const vector<Real>& q = products.cluster_weight;
    return slope(q.asDiagonal() * (data.means - pulled(data.area_of, Eigen::indexing::all)),
                 q.sum() - q.cwiseAbs2().dot(per_mass(data.area_of)));
  }

  const two_fold_statistics<Real>& data;
  const two_fold_products<Real>& products;
  bool restricted;
  cholesky<Real> information;
  vector<Real> contrast;  ///< Minus the coefficients, and then 1.
  Real squares;

 private:
  /// `totals` are the sums of V^-1 [X y] over a level's groups, and `trace` that of V^-1 over them.
  [[nodiscard]] Real slope(const matrix<Real>& totals, Real trace) const {
    if (restricted)
      trace -= information.inverse()
                   .cwiseProduct(cross_product<Real>(totals.leftCols(data.coefficients())))
                   .sum();
    const vector<Real> residuals = totals * contrast;
    return freedom() * residuals.squaredNorm() / squares / trace - 1;
  }
};

/// Fits the model with area and cluster effects: for each ratio of the cluster variance, the best
/// ratio of the area variance, which costs nothing for each cluster. The last of the `columns` is
/// the response less the basis times `offset`.
template <real_scalar Real>
nested_parameters<Real> estimate_two_fold(const nested_design<Real>& design, const labels& clusters,
                                          const matrix<Real>& columns,
                                          const vector<Real>& error_scale,
                                          const vector<Real>& offset,
                                          const nested_error_fit_options<Real>& options) {
  const two_fold_statistics<Real> data{columns, design.areas, clusters,
                                       error_scale.cwiseAbs2().cwiseInverse()};
  const bool restricted = options.method == nested_error_method::reml;
  search_result<Real> area{1 / design.mass.mean()};
  const auto best_at = [&](const Real& cluster_ratio) {
    two_fold_products<Real> products{data, 0, cluster_ratio};
    area = find_variance<Real>(
        [&](const Real& ratio) -> Real {
          products.set_area_ratio(ratio);
          return two_fold_gls<Real>{data, products, restricted}.area_slope();
        },
        area.value > 0 ? area.value : Real(1 / design.mass.mean()), options.tolerance,
        options.max_iterations);
    products.set_area_ratio(area.value);
    return products;
  };
  const search_result<Real> cluster = find_variance<Real>(
      [&](const Real& ratio) -> Real {
        return two_fold_gls<Real>{data, best_at(ratio), restricted}.cluster_slope();
      },
      Real(0.5) / data.counts.mean(), options.tolerance, options.max_iterations);
  const two_fold_products<Real> products = best_at(cluster.value);
  const two_fold_gls<Real> gls{data, products, restricted};

  nested_parameters<Real> result;
  if (!(gls.squares > 0)) return result;
  result.coefficients = offset - gls.contrast.head(design.columns());
  result.unit_variance = gls.squares / gls.freedom();
  result.area_variance = area.value * result.unit_variance;
  result.cluster_variance = cluster.value * result.unit_variance;
  result.gamma = area.value * products.area_weight;
  result.effects = result.gamma.cwiseProduct(products.area_means * gls.contrast);
  result.effect_variance =
      result.area_variance * products.area_weight.cwiseQuotient(products.area_mass);
  result.cluster_gamma = cluster.value * products.cluster_weight;
  result.cluster_residuals = data.means * gls.contrast;
  result.covariance = gls.information.inverse() * result.unit_variance;
  result.log_likelihood = gls.profile() -
                          (restricted ? design.covariates->log_determinant_offset() / 2 : Real(0)) -
                          error_scale.array().log().sum();
  result.iterations = cluster.evaluations;
  result.converged = cluster.converged && area.converged;
  return result;
}

}  // namespace smallarea::detail
