#pragma once

#include <smallarea/mcmc/concepts.hpp>
#include <smallarea/unit_level/detail/two_fold_weights.hpp>

namespace smallarea::detail {

/// The two-fold model's posterior, given the ratios of its area and cluster variances to the unit
/// variance. As in the model of one fold, the variances take no account of survey weights.
template <std::floating_point Real>
class two_fold_posterior {
 public:
  explicit two_fold_posterior(const nested_data<Real>& data)
      : two_fold_posterior{
            data, beside_basis<Real>(data, data.response - data.design.covariates->basis() *
                                                               data.statistics.offset)} {}

  /// With the coefficients integrated out: the residual sum of squares, and the log determinants.
  [[nodiscard]] std::pair<double, double> integrate(const vector<Real>& ratios) const {
    const index_t p = sums_.coefficients();
    const two_fold_products<Real> at{sums_, ratios[0], ratios[1]};
    const cholesky<Real> information{at.products.topLeftCorner(p, p)};
    if (!information.positive()) return {0, 0};
    return {at.products(p, p) - information.whiten(at.products.col(p).head(p)).squaredNorm(),
            at.log_determinant + information.log_determinant()};
  }

  /// Writes the area and unit variances, the coefficients, the areas' effects and the cluster
  /// variance.
  void draw(const vector<Real>& ratios, Real unit_variance, random_stream& random,
            std::span<Real> out) const {
    nested_parameters<Real> law{.area_variance = ratios[0] * unit_variance,
                                .unit_variance = unit_variance,
                                .cluster_variance = ratios[1] * unit_variance};
    const matrix<Real> means = weights_.predict(offset_, law);
    const matrix<Real> root = covariance_root(law.covariance);
    const vector<Real> change = root * normal_vector<Real>(root.cols(), random);
    const vector<Real> coefficients = transform_ * (law.coefficients + change).eval();
    const vector<Real> effects =
        law.effects - law.gamma.cwiseProduct(means * change) +
        law.effect_variance.cwiseSqrt().cwiseProduct(normal_vector<Real>(means.rows(), random));
    Eigen::Map<vector<Real>>{out.data(), std::ssize(out)} << law.area_variance, unit_variance,
        coefficients, effects, law.cluster_variance;
  }

 private:
  two_fold_posterior(const nested_data<Real>& data, const matrix<Real>& columns)
      : sums_{columns, data.design.areas, data.clusters, data.design.weights},
        weights_{data, columns, data.error_scale, true},
        offset_{data.statistics.offset},
        transform_{data.design.covariates->transform()} {}

  two_fold_statistics<Real> sums_;
  two_fold_weights<Real> weights_;
  vector<Real> offset_;
  matrix<Real> transform_;
};

}  // namespace smallarea::detail
