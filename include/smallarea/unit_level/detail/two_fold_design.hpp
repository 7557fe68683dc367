#pragma once

#include <smallarea/unit_level/detail/nested_design.hpp>

namespace smallarea::detail {

/// Numbers the pairs of labels that occur, in order. The inner labels may repeat across the outer.
inline labels nest_labels(const labels& outer, const labels& inner) {
  std::map<std::pair<int, int>, int> numbers;
  for (index_t row = 0; row < outer.size(); ++row)
    numbers[{outer.codes()[row], inner.codes()[row]}] = 0;
  int next = 0;
  for (auto& entry : numbers) entry.second = ++next;
  std::vector<int> codes(outer.size());
  for (index_t row = 0; row < outer.size(); ++row)
    codes[row] = numbers.at({outer.codes()[row], inner.codes()[row]});
  return codes;
}

/// The sufficient statistics of households in clusters in areas. The response is the last column.
template <real_scalar Real>
struct two_fold_statistics {
  /// `nested` numbers the clusters as nest_labels() does. Rows may have weights, such as their
  /// precisions.
  two_fold_statistics(const matrix<Real>& columns, const labels& areas, const labels& nested)
      : two_fold_statistics{columns, areas, nested, vector<Real>::Ones(columns.rows())} {}

  two_fold_statistics(const matrix<Real>& columns, const labels& areas, const labels& nested,
                      const vector<Real>& weights)
      : rows{columns.rows()},
        area_count{areas.groups()},
        area_of(nested.groups()),
        counts{group_sums<Real>(nested, weights)},
        means{counts.cwiseInverse().asDiagonal() * group_sums<Real>(nested, columns, weights)},
        within{cross_product<Real>(weights.cwiseSqrt().asDiagonal() *
                                   (columns - means(nested.codes(), Eigen::indexing::all)))} {
    for (index_t row = 0; row < rows; ++row) area_of[nested.codes()[row]] = areas.codes()[row];
  }

  [[nodiscard]] index_t coefficients() const { return means.cols() - 1; }
  [[nodiscard]] index_t clusters() const { return means.rows(); }

  index_t rows;
  index_t area_count;
  std::vector<int> area_of;
  vector<Real> counts;  ///< Or the sums of the weights.
  matrix<Real> means;
  matrix<Real> within;
};

/// The two-fold model's cross products at given ratios of the area and cluster variances to the
/// unit variance, in O(clusters p^2).
template <real_scalar Real>
struct two_fold_products {
  two_fold_products(const two_fold_statistics<Real>& data, const Real& ratio_of_areas,
                    const Real& cluster_ratio)
      : cluster_weight{(data.counts.array().inverse() + cluster_ratio).inverse()},
        area_mass{vector<Real>::Zero(data.area_count)},
        area_means{matrix<Real>::Zero(data.area_count, data.means.cols())} {
    // An area's clusters are neighbours, so going down a column would wait on each sum in turn.
    for (index_t c = 0; c < data.clusters(); ++c) {
      area_mass[data.area_of[c]] += cluster_weight[c];
      area_means.row(data.area_of[c]) += cluster_weight[c] * data.means.row(c);
    }
    area_means.array().colwise() /= area_mass.array();
    matrix<Real> centred(data.means.rows(), data.means.cols());
    const vector<Real> roots = cluster_weight.cwiseSqrt();
    for (index_t j = 0; j < centred.cols(); ++j) {
      for (index_t c = 0; c < data.clusters(); ++c)
        centred(c, j) = roots[c] * (data.means(c, j) - area_means(data.area_of[c], j));
    }
    within_areas = data.within + cross_product(centred);
    cluster_log_determinant = data.counts.cwiseQuotient(cluster_weight).array().log().sum();
    set_area_ratio(ratio_of_areas);
  }

  void set_area_ratio(const Real& ratio) {
    area_ratio = ratio;
    area_weight = (area_mass.array().inverse() + ratio).inverse();
    products = within_areas + cross_product(area_means, area_weight);
    log_determinant =
        cluster_log_determinant + area_mass.cwiseQuotient(area_weight).array().log().sum();
  }

  /// Precisions of the clusters' and the areas' means about the level above, in units of the unit
  /// variance.
  vector<Real> cluster_weight;
  vector<Real> area_weight;
  vector<Real> area_mass;  ///< The sum of an area's cluster weights.
  matrix<Real> area_means;
  matrix<Real> products;  ///< [X y]' V^-1 [X y].
  Real log_determinant;   ///< Of V.
  Real area_ratio;
  matrix<Real> within_areas;
  Real cluster_log_determinant;
};

}  // namespace smallarea::detail
