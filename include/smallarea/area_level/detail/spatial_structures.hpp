#pragma once

#include <smallarea/area_level/area_effects.hpp>
#include <smallarea/area_level/detail/effect_kind.hpp>
#include <smallarea/core/detail/system.hpp>

// Effects that are alike in neighbouring areas.
namespace smallarea::detail {

/// The matrix W, whose rows add up to 1, or for an island to 0. The areas are in the given order.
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
  effect_structure<Real> own = independent_effects<Real>(in_order(w.rows()));
  const sparse_matrix<Real> turned = w.transpose();
  own.terms[1] = -(w + turned);
  own.terms[2] = turned * w;
  // Where every pair counts alike and both ways, W is similar to a symmetric matrix.
  sparse_matrix<Real> both = w.cwiseProduct(turned);
  bool plain = both.nonZeros() == w.nonZeros();
  for (index_t j = 0; j < w.cols() && plain; ++j) {
    for (typename sparse_matrix<Real>::InnerIterator entry{turned, j}; entry; ++entry)
      plain = plain && entry.value() == turned.valuePtr()[turned.outerIndexPtr()[j]];
  }
  both.coeffs() = both.coeffs().sqrt();
  if (plain) own.root = both;
  return own;
}

/// The sets of areas that chains of neighbours join, in the order of their first areas.
template <real_scalar Real>
std::vector<std::vector<int>> connected_parts(const sparse_matrix<Real>& symmetric) {
  std::vector<std::vector<int>> parts;
  std::vector<char> seen(symmetric.cols());
  for (int first = 0; first < symmetric.cols(); ++first) {
    if (std::exchange(seen[first], 1) != 0) continue;
    std::vector<int>& part = parts.emplace_back(1, first);
    for (std::size_t k = 0; k < part.size(); ++k) {
      for (typename sparse_matrix<Real>::InnerIterator entry{symmetric, part[k]}; entry; ++entry) {
        if (std::exchange(seen[entry.row()], 1) == 0) part.push_back(entry.index());
      }
    }
  }
  return parts;
}

/// An intrinsic CAR, in which all neighbours count alike. In each connected part the effects add up
/// to 0 and their variances have the geometric mean 1, and an island's is standard normal
/// (Freni-Sterrantino and others, 2018).
///
/// R is singular, so one of each part's diagonal entries is raised by the root of the machine's
/// precision. Under the constraints, that changes the covariance by about as little.
template <real_scalar Real>
effect_structure<Real> intrinsic_effects(const sparse_matrix<Real>& w) {
  effect_structure<Real> own = independent_effects<Real>(in_order(w.rows()));
  sparse_matrix<Real> adjacent = w + sparse_matrix<Real>(w.transpose());
  adjacent.coeffs().setOnes();
  std::vector<std::vector<int>> parts = connected_parts(adjacent);
  std::erase_if(parts, [](const std::vector<int>& part) { return part.size() == 1; });
  require_memory("the constraints on the map's separate parts",
                 80.0 * static_cast<double>(w.rows() * std::ssize(parts)), "Use {spatial = sar}");
  sparse_matrix<Real>& precision = own.terms[0];
  for (index_t j = 0; j < w.rows(); ++j)
    precision.valuePtr()[j] = Real(std::max<index_t>(adjacent.col(j).nonZeros(), 1));
  own.constraints = row_matrix<Real>::Zero(w.rows(), std::ssize(parts));
  sparse_matrix<Real> pinned = precision;
  for (index_t c = 0; c < std::ssize(parts); ++c) {
    precision.valuePtr()[parts[c][0]] += epsilon_to<Real>(0.5);
    pinned.valuePtr()[parts[c][0]] += 1;
    for (const int area : parts[c]) own.constraints(area, c) = 1;
  }
  precision = precision - adjacent;
  // Variances from that matrix would lose half their digits. With the entry raised by 1 its inverse
  // is a generalised inverse of R, and centring that gives the covariance exactly.
  pinned = pinned - adjacent;
  sparse_factor<Real> factor;
  factor.factorise(pinned);
  const sparse_matrix<Real> inverse = factor.selected_inverse(pinned);
  const matrix<Real> sums = factor.solve(matrix<Real>(matrix<Real>::Ones(w.rows(), 1)));
  for (const std::vector<int>& part : parts) {
    const auto size = Real(part.size());
    Real mean = 0;
    for (const int area : part) mean += sums(area, 0) / size;
    Real logs = 0;
    for (const int area : part)
      logs += log(Real(inverse.coeff(area, area) + (mean - 2 * sums(area, 0)) / size));
    for (const int area : part) precision.col(area) *= Real(exp(logs / size));
  }
  return own;
}

}  // namespace smallarea::detail
