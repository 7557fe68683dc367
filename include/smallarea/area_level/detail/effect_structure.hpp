#pragma once

#include <smallarea/area_level/neighbours.hpp>
#include <smallarea/core/detail/label_matching.hpp>
#include <smallarea/core/detail/sparse_factor.hpp>

namespace smallarea::detail {

inline constexpr double largest_rho = 0.999;

/// One kind of effect in an area-level model, with covariance A R^-1. Each of the model's rows has
/// one of them. R is a quadratic in a correlation rho, as an autoregression's is in space or time.
template <real_scalar Real>
struct effect_structure {
  std::vector<int> of_row;
  std::array<sparse_matrix<Real>, 3> terms;  ///< Symmetric; all but the first may have no entries.

  [[nodiscard]] index_t size() const { return terms[0].rows(); }
  [[nodiscard]] bool correlated() const { return terms[1].nonZeros() > 0; }

  /// R times `own`, plus its derivative times `slope`, plus half its second one times `bend`. The
  /// pattern is always the same.
  [[nodiscard]] sparse_matrix<Real> precision(const Real& rho, const Real& own,
                                              const Real& slope = 0, const Real& bend = 0) const {
    return own * terms[0] + Real(own * rho + slope) * terms[1] +
           Real((own * rho + 2 * slope) * rho + bend) * terms[2];
  }

  /// Each effect's sum over its rows.
  template <real_matrix Rows>
  [[nodiscard]] Rows gather(const Rows& rows) const {
    Rows sums = Rows::Zero(size(), rows.cols());
    for (index_t row = 0; row < rows.rows(); ++row) sums.row(of_row[row]) += rows.row(row);
    return sums;
  }

  /// Each row's effect.
  template <real_matrix Rows>
  [[nodiscard]] Rows spread(const Rows& effects) const {
    Rows rows(std::ssize(of_row), effects.cols());
    for (index_t row = 0; row < rows.rows(); ++row) rows.row(row) = effects.row(of_row[row]);
    return rows;
  }
};

template <real_scalar Real>
effect_structure<Real> independent_effects(std::vector<int> of_row) {
  const index_t size = std::ranges::max(of_row) + 1;
  effect_structure<Real> own{std::move(of_row), {}};
  for (sparse_matrix<Real>& term : own.terms) term.resize(size, size);
  own.terms[0].setIdentity();
  return own;
}

/// The matrix W, whose rows add up to 1, or for an island to 0.
template <real_scalar Wide, real_scalar Real>
sparse_matrix<Wide> neighbour_weights(const labels& areas, const neighbours<Real>& pairs) {
  require_length("neighbours", "to", pairs.to.size(), pairs.from.size());
  check_rows(pairs.weight, "neighbours", "weight", pairs.from.size(), number_rule::non_negative);
  std::vector<int> row_of(areas.size());
  for (int row = 0; row < areas.size(); ++row) row_of[areas.codes()[row]] = row;
  const auto rows_of = [&](const labels& side) {
    reject_near_matches(side.names(), "the neighbours", areas.names(), "the data");
    if (const std::vector<std::string> unknown = labels_missing(side.names(), areas.names());
        !unknown.empty()) {
      reject("the neighbours name areas that are not in the data: ", join_quoted(unknown),
             ". Use the areas' own labels");
    }
    std::vector<int> rows;
    for (const std::string& name : side.names()) rows.push_back(row_of[*areas.find(name)]);
    return rows;
  };
  const std::array<std::vector<int>, 2> rows{rows_of(pairs.from), rows_of(pairs.to)};
  std::vector<Eigen::Triplet<Wide>> entries;
  for (index_t pair = 0; pair < pairs.from.size(); ++pair) {
    const int from = rows[0][pairs.from.codes()[pair]];
    const int to = rows[1][pairs.to.codes()[pair]];
    if (from == to)
      reject("the area ", in_quotes(areas[from]),
             " is listed as its own neighbour; remove that pair");
    entries.emplace_back(to, from, Wide(pairs.weight[pair]));
    if (!pairs.weight.given()) entries.emplace_back(from, to, Wide(1));
  }
  sparse_matrix<Wide> turned(areas.size(), areas.size());
  turned.setFromTriplets(entries.begin(), entries.end(),
                         [](const Wide& /*first*/, const Wide& again) { return again; });
  turned.prune(Wide(0), Wide(0));
  if (turned.nonZeros() == 0) reject("no area has a neighbour");
  for (index_t j = 0; j < turned.cols(); ++j) turned.col(j) /= turned.col(j).sum();
  return turned.transpose();
}

/// u = rho W u + v, so that R = (I - rho W)'(I - rho W).
template <real_scalar Real>
effect_structure<Real> autoregressive_effects(const sparse_matrix<Real>& w) {
  std::vector<int> rows(w.rows());
  std::iota(rows.begin(), rows.end(), 0);
  effect_structure<Real> own = independent_effects<Real>(std::move(rows));
  const sparse_matrix<Real> turned = w.transpose();
  own.terms[1] = -(w + turned);
  own.terms[2] = turned * w;
  return own;
}

}  // namespace smallarea::detail
