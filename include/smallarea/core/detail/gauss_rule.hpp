#pragma once

#include <Eigen/Eigenvalues>
#include <smallarea/core/vectors.hpp>

namespace smallarea::detail {

/// A law on a few points, whose weights add up to 1.
struct gauss_rule {
  vector<double> nodes;
  vector<double> weights;

  [[nodiscard]] index_t size() const { return nodes.size(); }
  [[nodiscard]] double mean() const { return weights.dot(nodes); }
  [[nodiscard]] double spread() const {
    return sqrt(weights.dot((nodes.array() - mean()).square().matrix()));
  }
};

/// From the recurrence of the law's orthonormal polynomials (Golub and Welsch, 1969). The weights
/// come from the polynomials' values, which keeps the digits of the smallest.
inline gauss_rule rule_of_recurrence(const vector<double>& centres, const vector<double>& links) {
  Eigen::SelfAdjointEigenSolver<matrix<double>> solver;
  solver.computeFromTridiagonal(centres, links, Eigen::EigenvaluesOnly);
  const Eigen::ArrayXd x = solver.eigenvalues();
  Eigen::ArrayXd before = Eigen::ArrayXd::Zero(x.size());
  Eigen::ArrayXd present = Eigen::ArrayXd::Ones(x.size());
  Eigen::ArrayXd squares = present;
  for (index_t k = 0; k < links.size(); ++k) {
    before = ((x - centres[k]) * present - (k > 0 ? links[k - 1] : 0) * before) / links[k];
    before.swap(present);
    squares += present.square();
  }
  return {x, squares.inverse() / squares.inverse().sum()};
}

/// Gauss-Hermite quadrature for the standard normal law.
inline gauss_rule normal_rule(index_t size) {
  vector<double> links(size - 1);
  for (index_t k = 1; k < size; ++k) links[k - 1] = sqrt(static_cast<double>(k));
  return rule_of_recurrence(vector<double>::Zero(size), links);
}

/// A rule on at most `size` points, with the first 2 size - 1 moments of a law on more.
inline gauss_rule condensed(const gauss_rule& law, index_t size) {
  const double mean = law.mean();
  const double spread = law.spread();
  if (!(spread > 1e-9)) return {vector<double>::Constant(1, mean), vector<double>::Ones(1)};
  if (law.size() <= 2 * size) return law;
  const vector<double> x = (law.nodes.array() - mean) / spread;
  matrix<double> basis(law.size(), size);
  basis.col(0) = law.weights.cwiseSqrt();
  vector<double> centres(size);
  vector<double> links(size);
  index_t found = 0;
  while (found < size) {
    vector<double> next = x.cwiseProduct(basis.col(found));
    centres[found] = next.dot(basis.col(found));
    for (index_t k = found; k >= 0; --k) next -= next.dot(basis.col(k)) * basis.col(k);
    links[found] = next.norm();
    if (links[found++] < 1e-6) break;
    if (found < size) basis.col(found) = next / links[found - 1];
  }
  gauss_rule rule = rule_of_recurrence(centres.head(found), links.head(found - 1));
  rule.nodes = mean + spread * rule.nodes.array();
  return rule;
}

}  // namespace smallarea::detail
