#pragma once

#include <Eigen/Cholesky>
#include <smallarea/area_level/detail/area_estimation.hpp>
#include <smallarea/area_level/neighbours.hpp>
#include <smallarea/core/detail/checkpoint.hpp>
#include <smallarea/core/detail/label_matching.hpp>

namespace smallarea::detail {

/// The row-standardised matrix W, and W'W.
template <real_scalar Real>
struct spatial_weights {
  spatial_weights(const labels& areas, const neighbours<Real>& pairs) {
    constexpr index_t most_areas = 5000;
    const index_t count = areas.size();
    if (count > most_areas) {
      reject("the spatial model is limited to ", most_areas, " areas, and there are ", count,
             ". Fit it region by region");
    }
    require_length("neighbours", "to", pairs.to.size(), pairs.from.size());
    check_rows(pairs.weight, "neighbours", "weight", pairs.from.size(), number_rule::non_negative);
    for (const labels* side : {&pairs.from, &pairs.to}) {
      reject_near_matches(side->names(), "the neighbours", areas.names(), "the data");
      if (const std::vector<std::string> unknown = labels_missing(side->names(), areas.names());
          !unknown.empty()) {
        reject("the neighbours name areas that are not in the data: ", join_quoted(unknown),
               ". Use the areas' own labels");
      }
    }
    std::vector<index_t> row_of(count);
    for (index_t row = 0; row < count; ++row) row_of[areas.codes()[row]] = row;
    w = matrix<Real>::Zero(count, count);
    for (index_t pair = 0; pair < pairs.from.size(); ++pair) {
      const index_t from = row_of[*areas.find(pairs.from[pair])];
      const index_t to = row_of[*areas.find(pairs.to[pair])];
      if (from == to)
        reject("the area ", in_quotes(areas[from]),
               " is listed as its own neighbour; remove that pair");
      w(from, to) = pairs.weight[pair];
      if (!pairs.weight.given()) w(to, from) = 1;
    }
    if (w.isZero(0)) reject("no area has a neighbour");
    for (index_t row = 0; row < count; ++row) {
      if (const Real sum = w.row(row).sum(); sum > 0) w.row(row) /= sum;
    }
    gram = w.transpose() * w;
  }

  matrix<Real> w;
  matrix<Real> gram;
};

/// The model with Cov(u) = G = A ((I - rho W)'(I - rho W))^-1, at one value of (A, rho).
template <real_scalar Real>
struct spatial_gls {
  spatial_gls(const area_data<Real>& areas, const spatial_weights<Real>& weights,
              const Real& variance, const Real& correlation)
      : data{&areas}, area_variance{variance}, rho{correlation} {
    const matrix<Real> sum = weights.w + weights.w.transpose();
    matrix<Real> c = rho * (rho * weights.gram - sum);
    c.diagonal().array() += Real(1);
    shape = invert(c).first;
    checkpoint();
    turn = shape * matrix<Real>(2 * rho * weights.gram - sum);
    shape_slope = -turn * shape;

    matrix<Real> v = variance * shape(areas.rows, areas.rows);
    v.diagonal() += areas.variance;
    Real log_determinant;
    std::tie(precision, log_determinant) = invert(v);
    weighted = precision * areas.design.basis();
    const std::pair<matrix<Real>, Real> information =
        invert(areas.design.basis().transpose() * weighted);
    covariance = information.first;
    const vector<Real> cross = weighted.transpose() * areas.response;
    coefficients = covariance * cross;
    residuals = areas.response - areas.design.basis() * coefficients;
    scaled_residuals = precision * residuals;
    log_likelihood =
        -(Real(v.rows()) * log_two_pi<Real>() + log_determinant + residuals.dot(scaled_residuals)) /
        2;
    restricted_log_likelihood = log_likelihood - information.second / 2;
  }

  /// The inverse and the log determinant.
  static std::pair<matrix<Real>, Real> invert(const matrix<Real>& a) {
    checkpoint();
    const Eigen::LLT<matrix<Real>> factor{a};
    if (factor.info() != Eigen::Success)
      throw fit_error{"the spatial model's covariance is singular"};
    return {factor.solve(matrix<Real>::Identity(a.rows(), a.cols())),
            2 * factor.matrixLLT().diagonal().array().log().sum()};
  }

  /// The derivative of G in A (0) or rho (1).
  [[nodiscard]] matrix<Real> derivative(int k) const {
    return k == 0 ? shape : matrix<Real>(area_variance * shape_slope);
  }

  struct curvature {
    Eigen::Matrix<Real, 2, 1> score;
    Eigen::Matrix<Real, 2, 2> information;
  };

  [[nodiscard]] curvature scoring(bool restricted) const {
    matrix<Real> projection = precision;
    if (restricted) projection -= matrix<Real>(weighted * covariance) * weighted.transpose();
    curvature result;
    std::array<matrix<Real>, 2> products;
    for (int k = 0; k < 2; ++k) {
      const matrix<Real> part = derivative(k)(data->rows, data->rows);
      const vector<Real> image = part * scaled_residuals;
      checkpoint();
      products[k] = projection * part;
      result.score[k] = (scaled_residuals.dot(image) - products[k].trace()) / 2;
      for (int l = 0; l <= k; ++l) {
        result.information(k, l) = result.information(l, k) =
            products[k].cwiseProduct(products[l].transpose()).sum() / 2;
      }
    }
    return result;
  }

  const area_data<Real>* data;
  Real area_variance;
  Real rho;
  matrix<Real> shape;        ///< G / A, over all areas.
  matrix<Real> turn;         ///< shape times the derivative of its inverse.
  matrix<Real> shape_slope;  ///< The derivative of shape in rho.
  matrix<Real> precision;    ///< V^-1, over the sampled areas.
  matrix<Real> weighted;     ///< V^-1 Z.
  matrix<Real> covariance;
  vector<Real> coefficients;
  vector<Real> residuals;
  vector<Real> scaled_residuals;
  Real log_likelihood;
  Real restricted_log_likelihood;  ///< Up to a constant.
};

}  // namespace smallarea::detail
