#pragma once

#include <smallarea/area_level/detail/area_estimation.hpp>
#include <smallarea/area_level/detail/second_order_terms.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct sparse_predictions : area_predictions<Real> {
  vector<Real> prior_variance;  ///< Of each row's effects.
  /// Of the variance parameters' estimates. It is 0 for a rho that is taken as known.
  matrix<Real> covariance;
};

/// The inverse of the information about the parameters, but for any rho that has no effect or is at
/// the end of its range. If that is singular, every rho is taken as known.
template <real_scalar Real>
matrix<Real> parameter_covariance(const sparse_gls<Real>& gls, const matrix<Real>& information) {
  for (const bool with_rho : {true, false}) {
    std::vector<index_t> free;
    for (const typename sparse_gls<Real>::effect_kind& own : gls.kinds) {
      free.push_back(own.parameter);
      if (with_rho && own.structure.correlated() && own.at.variance > 0 &&
          abs(own.at.rho) < Real(largest_rho))
        free.push_back(own.parameter + 1);
    }
    const cholesky<Real> factor{information(free, free)};
    if (!factor.positive()) continue;
    matrix<Real> covariance = matrix<Real>::Zero(gls.parameters, gls.parameters);
    covariance(free, free) = factor.inverse();
    return covariance;
  }
  throw fit_error{"the data cannot tell the effects' variances apart"};
}

/// The EBLUP and its MSE (Singh, Shukla and Kundu, 2005), for sampled and unsampled rows.
///
/// With rest = I - G V^-1, the MSE is g1 + g2 + 2 g3 - g4, each the diagonal of a matrix:
///
///   g1 = rest G                                   if all parameters were known
///   g2 = rest X Cov(beta) X' rest'                from estimating beta
///   g3 = sum_kl S_kl rest G_k V^-1 G_l rest'      from estimating the variance parameters
///   g4 = rest (sum_kl S_kl G_kl / 2) rest'        the bias of g1, as G is curved in rho
///
/// G_k and G_kl are derivatives in those parameters, and S is the covariance of their estimates.
/// ML estimates have the bias S pull / 2, whose effect on g1 is taken off as well.
template <real_scalar Real>
sparse_predictions<Real> predict_sparse(const sparse_gls<Real>& gls, bool restricted,
                                        index_t most_exact_rows = 5000) {
  const second_order_terms<Real> terms{gls, gls.rows() > most_exact_rows ? 2 : 0};
  const row_matrix<Real> fixed = gls.fixed_part();
  const std::vector<row_matrix<Real>> moved = gls.differentiate(fixed).of_parameter;
  std::vector<matrix<Real>> forms;
  vector<Real> pull(gls.parameters);
  matrix<Real> information = terms.information;
  for (index_t k = 0; k < gls.parameters; ++k) {
    pull[k] = -forms.emplace_back(fixed.transpose() * moved[k]).trace();
    const row_matrix<Real> weighted = gls.weighted(gls.left_over(moved[k]));
    for (index_t l = 0; l <= k; ++l) {
      information(k, l) = information(l, k) +=
          forms[k].cwiseProduct(forms[l]).sum() / 2 - weighted.cwiseProduct(moved[l]).sum();
    }
  }
  const matrix<Real> spread = parameter_covariance(gls, information);
  const typename sparse_gls<Real>::diagonals diagonals = gls.invert();
  const vector<Real>& g1 = diagonals.conditional;
  const vector<Real> g2 =
      row_matrix<Real>(gls.directions * gls.information.inverse_upper()).rowwise().squaredNorm();
  const vector<Real> g3 = terms.noise * vector<Real>(spread.reshaped());
  vector<Real> corrected = g1 + g3;
  if (!restricted) corrected -= terms.slopes * vector<Real>(spread * pull / Real(2));
  for (const typename sparse_gls<Real>::effect_kind& own : gls.kinds) {
    if (!own.structure.correlated()) continue;
    const index_t rho = own.parameter + 1;
    corrected -= spread(own.parameter, rho) * terms.crosses.col(rho) +
                 spread(rho, rho) * terms.bends.col(rho);
  }
  return {
      {gls.predictions(), g1.cwiseProduct(gls.weights), g1, corrected.cwiseMax(Real(0)) + g2 + g3},
      diagonals.prior,
      spread};
}

}  // namespace smallarea::detail
