#pragma once

#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea::detail {

/// The covariates' basis, and then a response.
template <real_scalar Real>
matrix<Real> beside_basis(const nested_data<Real>& data, const vector<Real>& response) {
  matrix<Real> columns(data.design.rows(), data.design.columns() + 1);
  columns << data.design.covariates->basis(), response;
  return columns;
}

/// The two-fold model with survey weights w and error scales k, given its variances.
///
/// A cluster is summed up by its mean under the weights a = w / k^2, and an area by the mean of
/// those under each cluster's weight times its precision. The effects are conditioned on these
/// means. With equal weights this is the BLUP, and without cluster effects You and Rao's (2002)
/// pseudo-BLUP. Variances here are in units of the unit variance.
template <real_scalar Real>
class two_fold_weights {
 public:
  two_fold_weights(const nested_data<Real>& data, const matrix<Real>& columns,
                   const vector<Real>& error_scale, bool with_covariance)
      : sums_{columns, data.design.areas, data.clusters,
              data.weights.cwiseQuotient(error_scale.cwiseAbs2())},
        areas_{sums_.area_of} {
    const vector<Real> second = data.weights.cwiseQuotient(error_scale).cwiseAbs2();
    noise_ = group_sums(data.clusters, second).cwiseQuotient(sums_.counts.cwiseAbs2());
    if (!with_covariance) return;
    const matrix<Real> centred =
        (columns - sums_.means(data.clusters.codes(), Eigen::indexing::all))
            .leftCols(sums_.coefficients());
    second_within_ = cross_product(centred, second);
    second_means_ =
        sums_.counts.cwiseInverse().asDiagonal() * group_sums(data.clusters, centred, second);
  }

  [[nodiscard]] vector<Real> cluster_gamma(const Real& ratio) const {
    return ratio / (noise_.array() + ratio);
  }

  /// The clusters' mean residuals, for each column of coefficients.
  [[nodiscard]] matrix<Real> cluster_residuals(const matrix<Real>& coefficients) const {
    return matrix<Real>(-sums_.means.leftCols(sums_.coefficients()) * coefficients).colwise() +
           sums_.means.col(sums_.coefficients());
  }

  /// Sets the coefficients and effects that go with the variances in `fit`, and returns the areas'
  /// means of the covariates. The response was given less the basis times `offset`.
  matrix<Real> predict(const vector<Real>& offset, nested_parameters<Real>& fit) const {
    const index_t p = sums_.coefficients();
    const Real area_ratio = fit.area_variance / fit.unit_variance;
    const Real cluster_ratio = fit.cluster_variance / fit.unit_variance;
    const vector<Real> variance = noise_.array() + cluster_ratio;
    const vector<Real> pull = sums_.counts.cwiseProduct(noise_).cwiseQuotient(variance);
    const vector<Real> mass = group_sums(areas_, pull);
    const matrix<Real> means =
        mass.cwiseInverse().asDiagonal() * group_sums(areas_, sums_.means, pull);
    const vector<Real> area_noise =
        group_sums<Real>(areas_, pull.cwiseAbs2().cwiseProduct(variance))
            .cwiseQuotient(mass.cwiseAbs2());
    const vector<Real> kept = area_noise.array() / (area_noise.array() + area_ratio);
    const matrix<Real> centred = sums_.means - means(sums_.area_of, Eigen::indexing::all);
    const vector<Real> area_pull = mass.cwiseProduct(kept);
    const matrix<Real> products =
        sums_.within + cross_product(centred, pull) + cross_product(means, area_pull);
    const cholesky<Real> information{products.topLeftCorner(p, p)};
    if (!information.positive()) throw fit_error{"the weighted two-fold fit broke down"};
    const vector<Real> change = information.solve(products.col(p).head(p));

    fit.coefficients = offset + change;
    fit.gamma = Real(1) - kept.array();
    fit.effects = fit.gamma.cwiseProduct(means.col(p) - means.leftCols(p) * change);
    fit.effect_variance = fit.area_variance * kept;
    fit.cluster_gamma = cluster_gamma(cluster_ratio);
    fit.cluster_residuals = cluster_residuals(change);
    if (second_within_.size() > 0) {
      // The coefficients are linear in the responses. These are their weights' sums by cluster.
      const matrix<Real> shrunk = kept.asDiagonal() * means;
      const matrix<Real> totals =
          matrix<Real>(pull.asDiagonal() * (centred + shrunk(sums_.area_of, Eigen::indexing::all)))
              .leftCols(p);
      const matrix<Real> cross = second_means_.transpose() * totals;
      const matrix<Real> meat =
          second_within_ + cross + cross.transpose() + cross_product(totals, variance) +
          area_ratio *
              cross_product<Real>(matrix<Real>(area_pull.asDiagonal() * means).leftCols(p));
      const matrix<Real> bread = information.inverse();
      fit.covariance = fit.unit_variance * matrix<Real>(bread * meat) * bread;
    }
    return means.leftCols(p);
  }

 private:
  two_fold_statistics<Real> sums_;
  labels areas_;        // Of each cluster.
  vector<Real> noise_;  // Of each cluster's mean.
  matrix<Real> second_within_;
  matrix<Real> second_means_;
};

}  // namespace smallarea::detail
