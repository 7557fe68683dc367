#pragma once

#include <smallarea/unit_level/detail/shared_layout.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>

// The linear model with shared effects, given its variances. The normal and the logistic model, and
// the calibration of both, are all fitted in this form.
namespace smallarea::detail {

/// Scales weights to add up to Kish's effective sample size in each area.
template <real_scalar Wide>
vector<Wide> effective_weights(const labels& areas, const vector<Wide>& weights) {
  const vector<Wide> factors =
      group_sums(areas, weights).cwiseQuotient(group_sums<Wide>(areas, weights.cwiseAbs2()));
  return weights.cwiseProduct(factors(areas.codes()));
}

/// A survey as a linear model, summed up by cluster.
template <real_scalar Wide>
struct linear_survey {
  /// `weights` are the errors' precisions, up to a factor if the residuals have degrees of
  /// `own_freedom` to estimate that from.
  linear_survey(const shared_layout& layout, const matrix<Wide>& covariates,
                const vector<Wide>& response, const vector<Wide>& weights,
                std::optional<double> own_freedom)
      : sums{joined(layout, covariates, response), layout.areas,
             layout.clusters.empty() ? layout.areas : layout.clusters, weights},
        without_clusters{sums, 0, 0},
        freedom{own_freedom},
        prior_precision{matrix<Wide>::Zero(covariates.cols(), covariates.cols())},
        prior_pull{vector<Wide>::Zero(covariates.cols())} {}

  two_fold_statistics<Wide> sums;  ///< Of the crossing groups' dummies, covariates and response.
  two_fold_products<Wide> without_clusters;
  std::optional<double> freedom;
  /// The coefficients' log prior is pull'b - b' precision b / 2.
  matrix<Wide> prior_precision;
  vector<Wide> prior_pull;

 private:
  static matrix<Wide> joined(const shared_layout& layout, const matrix<Wide>& covariates,
                             const vector<Wide>& response) {
    const index_t dummies = layout.columns() - layout.first_crossing;
    matrix<Wide> all(response.size(), dummies + covariates.cols() + 1);
    all.leftCols(dummies) = layout.crossing_dummies().cast<Wide>();
    all.middleCols(dummies, covariates.cols()) = covariates;
    all.rightCols(1) = response;
    return all;
  }
};

/// The distribution of the shared effects and the coefficients, in that order, with the areas' and
/// the clusters' own effects integrated out. Variances are in units of the errors'.
template <real_scalar Wide>
class shared_gls {
 public:
  /// `log_spreads` has the log of each component's standard deviation.
  shared_gls(const shared_layout& layout, const linear_survey<Wide>& survey,
             const vector<double>& log_spreads)
      : ratios{(2 * log_spreads).array().exp().matrix().template cast<Wide>()},
        cluster_ratio{layout.clusters.empty() ? Wide(0) : ratios[1]},
        areas{layout.clusters.empty()
                  ? survey.without_clusters
                  : two_fold_products<Wide>{survey.sums, ratios[0], cluster_ratio}},
        layout_{layout},
        survey_{survey},
        area_values_{layout.area_values.cast<Wide>()} {
    if (layout.clusters.empty()) areas.set_area_ratio(ratios[0]);
    const index_t shared = layout.columns();
    const index_t fixed = survey.prior_pull.size();
    matrix<Wide> products = cross_products();
    products.block(shared, shared, fixed, fixed) += survey.prior_precision;
    products.col(shared + fixed).segment(shared, fixed) += survey.prior_pull;
    Wide log_determinant = areas.log_determinant;
    for (index_t j = 0; j < shared; ++j) {
      products(j, j) += 1 / ratios[layout.component_of[j]];
      log_determinant += Wide(2 * log_spreads[layout.component_of[j]]);
    }
    information = cholesky<Wide>{products.topLeftCorner(shared + fixed, shared + fixed)};
    if (!information.positive()) return;
    whitened = information.whiten(products.col(shared + fixed).head(shared + fixed));
    squares = products(shared + fixed, shared + fixed) - whitened.squaredNorm();
    const auto value = static_cast<double>(
        log_determinant + information.log_determinant() +
        (survey.freedom ? Wide(Wide(*survey.freedom) * log(squares)) : squares));
    if (is_finite(value)) log_likelihood = -value / 2;
  }

  [[nodiscard]] Wide unit_variance() const {
    return survey_.freedom ? Wide(squares / Wide(*survey_.freedom)) : Wide(1);
  }

  /// The part of each sampled area's effect that its regions and its covariates give.
  [[nodiscard]] vector<Wide> shared_by_area(const vector<Wide>& values) const {
    vector<Wide> sums = area_values_ * values.segment(layout_.first_block, area_values_.cols());
    for (const std::vector<int>& columns : layout_.nested_columns) sums += values(columns);
    return sums;
  }

  /// The mean residuals that those values leave for the own effects to explain.
  [[nodiscard]] vector<Wide> area_residuals(const vector<Wide>& values) const {
    return areas.area_means * contrast(values) - shared_by_area(values);
  }
  [[nodiscard]] vector<Wide> cluster_residuals(const vector<Wide>& values) const {
    return survey_.sums.means * contrast(values) - shared_by_area(values)(survey_.sums.area_of);
  }

  /// The weight of those residuals in the own effects.
  [[nodiscard]] vector<Wide> area_gamma() const { return ratios[0] * areas.area_weight; }
  [[nodiscard]] vector<Wide> cluster_gamma() const { return cluster_ratio * areas.cluster_weight; }

  vector<Wide> ratios;
  Wide cluster_ratio;
  two_fold_products<Wide> areas;
  cholesky<Wide> information;
  vector<Wide> whitened;  ///< information.colour() of this is the mean.
  Wide squares = 0;
  double log_likelihood = -infinity<double>();  ///< Restricted, and without its constant.

 private:
  [[nodiscard]] vector<Wide> contrast(const vector<Wide>& values) const {
    vector<Wide> result = vector<Wide>::Ones(areas.area_means.cols());
    result.head(result.size() - 1) = -values.tail(result.size() - 1);
    return result;
  }

  /// The upper triangle of [Z X y]' V^-1 [Z X y]. An area has one unit of each nesting group, so
  /// those columns are never formed.
  [[nodiscard]] matrix<Wide> cross_products() const {
    const index_t first = layout_.first_block;
    const index_t blocks = area_values_.cols();
    const index_t rest = areas.products.cols();
    const vector<Wide>& weight = areas.area_weight;
    matrix<Wide> all = matrix<Wide>::Zero(first + blocks + rest, first + blocks + rest);
    all.bottomRightCorner(rest, rest) = areas.products;
    if (blocks > 0) {
      all.block(first, first, blocks, blocks) = cross_product(area_values_, weight);
      all.block(first, first + blocks, blocks, rest) =
          matrix<Wide>(weight.asDiagonal() * area_values_).transpose() * areas.area_means;
    }
    for (const std::vector<int>& own : layout_.nested_columns) {
      for (index_t d = 0; d < weight.size(); ++d) {
        for (const std::vector<int>& other : layout_.nested_columns)
          all(own[d], other[d]) += weight[d];
        all.row(own[d]).segment(first, blocks) += weight[d] * area_values_.row(d);
        all.row(own[d]).tail(rest) += weight[d] * areas.area_means.row(d);
      }
    }
    return all;
  }

  const shared_layout& layout_;
  const linear_survey<Wide>& survey_;
  matrix<Wide> area_values_;
};

}  // namespace smallarea::detail
