#pragma once

#include <smallarea/area_level/detail/second_order_terms.hpp>

namespace smallarea::detail {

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

/// The MSE of the EBLUP (Singh, Shukla and Kundu, 2005), for sampled and unsampled rows and for
/// weighted sums of them.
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
///
/// g4 is for the SAR model alone. With further kinds of effect it is left out, as in Rao and Yu
/// (1994): a rho can then trade off against another kind's variance, and g4 would cancel most of
/// g1.
template <real_scalar Real>
class sparse_predictor {
 public:
  sparse_predictor(const sparse_gls<Real>& gls, bool restricted, index_t most_exact_rows)
      : diagonals{gls.invert(true)}, gls_{gls}, rounds_{gls.rows() > most_exact_rows ? 2 : 0} {
    const second_order_terms<Real> terms{gls, rounds_};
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
    covariance = parameter_covariance(gls, information);
    bias_ = covariance * pull * Real(restricted ? 0 : 0.5);
    curvature = g4(terms);
    mse = combine(diagonals.conditional, gls.directions, terms);
  }

  [[nodiscard]] vector<Real> mse_of(const std::vector<row_sum<Real>>& sums) const {
    return combine(gls_.conditional_variances(sums), summed(sums, gls_.directions),
                   {gls_, rounds_, sums});
  }

  typename sparse_gls<Real>::diagonals diagonals;
  /// Of the variance parameters' estimates. It is 0 for a rho that is taken as known.
  matrix<Real> covariance;
  vector<Real> mse;
  vector<Real> curvature;  ///< g4.

 private:
  [[nodiscard]] vector<Real> g4(const second_order_terms<Real>& terms) const {
    if (gls_.parameters != 2) return vector<Real>::Zero(terms.bends.size());
    return covariance(0, 1) * terms.crosses + covariance(1, 1) * terms.bends;
  }

  [[nodiscard]] vector<Real> combine(const vector<Real>& g1, const row_matrix<Real>& directions,
                                     const second_order_terms<Real>& terms) const {
    const vector<Real> g2 =
        row_matrix<Real>(directions * gls_.information.inverse_upper()).rowwise().squaredNorm();
    const vector<Real> g3 = terms.noise * vector<Real>(covariance.reshaped());
    const vector<Real> corrected = g1 + g3 - terms.slopes * bias_ - g4(terms);
    return corrected.cwiseMax(Real(0)) + g2 + g3;
  }

  const sparse_gls<Real>& gls_;
  index_t rounds_;
  vector<Real> bias_;
};

}  // namespace smallarea::detail
