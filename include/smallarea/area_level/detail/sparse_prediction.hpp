#pragma once

#include <smallarea/area_level/detail/sparse_gls.hpp>

namespace smallarea::detail {

/// The parts of a sparse model's MSE that come from estimating its variance parameters. With
/// rest = I - G V^-1, and G_k a derivative of G, all but the first are diagonals, a row to a row.
///
/// They involve whole inverses, so their exact cost grows with the square of the rows. But they
/// shrink as the rows grow, and in a large model a few random columns give them closely enough.
template <real_scalar Real>
class second_order_terms {
  using Rows = typename sparse_factor<Real>::strip;
  using Slopes = typename sparse_gls<Real>::template slopes<Rows>;
  using Kind = typename sparse_gls<Real>::effect_kind;

 public:
  /// Each round is a strip of random columns. With none, the terms are exact. Given `sums`, they
  /// are for those instead of the rows, and the information is not to be used.
  second_order_terms(const sparse_gls<Real>& gls, index_t rounds,
                     const std::vector<row_sum<Real>>& sums = {})
      : information{matrix<Real>::Zero(gls.parameters, gls.parameters)},
        noise{matrix<Real>::Zero(sums.empty() ? gls.rows() : std::ssize(sums),
                                 gls.parameters * gls.parameters)},
        slopes{matrix<Real>::Zero(noise.rows(), gls.parameters)},
        crosses{vector<Real>::Zero(noise.rows())},
        bends{crosses},
        gls_{gls} {
    rounds == 0 ? work_out(sums) : simulate(rounds * width, sums);
  }

  matrix<Real> information;  ///< tr(V^-1 G_k V^-1 G_l) / 2.
  matrix<Real> noise;        ///< rest G_k V^-1 G_l rest', for each pair.
  matrix<Real> slopes;       ///< rest G_k rest'.
  /// For a model of one correlated kind alone, the same with G's derivative in A and rho; and with
  /// half its second derivative in rho.
  vector<Real> crosses;
  vector<Real> bends;

 private:
  static constexpr index_t width = sparse_factor<Real>::width;

  [[nodiscard]] bool curved() const { return gls_.kinds.size() == 1 && gls_.parameters == 2; }

  void work_out(const std::vector<row_sum<Real>>& sums) {
    const index_t count = gls_.parameters;
    std::vector<std::vector<Rows>> strips;  // Of G_k V^-1, from the diagonal down.
    for (index_t first = 0; first < noise.rows(); first += width) {
      const index_t own = std::min(width, noise.rows() - first);
      const auto products = [&](const Rows& a, const Rows& b) -> vector<Real> {
        Eigen::Matrix<Real, 1, width> totals = Eigen::Matrix<Real, 1, width>::Zero();
        for (index_t i = 0; i < a.rows(); ++i) totals += a.row(i).cwiseProduct(b.row(i));
        return totals.head(own).transpose();
      };
      Rows rest = sum_columns<Rows>(sums, first, gls_.rows());
      if (sums.empty()) rest.middleRows(first, own).setIdentity();
      Slopes moved = gls_.leave_and_differentiate(rest);
      std::vector<Rows>& h = moved.of_parameter;
      std::vector<Rows> absorbed;
      for (index_t k = 0; k < count; ++k) {
        slopes.col(k).segment(first, own) = products(rest, h[k]);
        absorbed.push_back(gls_.absorbed(h[k]));
        const Rows weighted = gls_.weighted(h[k]);
        for (index_t l = 0; l <= k; ++l) {
          noise.col(l * count + k).segment(first, own) =
              noise.col(k * count + l).segment(first, own) =
                  products(weighted, h[l]) - products(absorbed[k], absorbed[l]);
        }
      }
      if (const Kind& kind = gls_.kinds[0]; curved()) {
        const Rows& effects = moved.first[0];
        crosses.segment(first, own) = -products(moved.turned[0], effects);
        bends.segment(first, own) =
            kind.at.variance *
            (products(moved.turned[0], moved.second[0]) -
             products(symmetric_product(kind.structure.terms[2], effects), effects));
      }
      if (!sums.empty()) continue;
      if (gls_.noise.independent()) {
        Eigen::Matrix<Real, 1, width> factors = Eigen::Matrix<Real, 1, width>::Zero();
        factors.head(own) = gls_.noise.weights.segment(first, own);
        for (Rows& strip : h) strip.array().rowwise() *= factors.array();
      } else {
        rest.setZero();
        rest.middleRows(first, own).setIdentity();
        h = gls_.leave_and_differentiate(rest = gls_.weighted(rest)).of_parameter;
      }
      std::vector<Rows>& kept = strips.emplace_back();
      kept.reserve(h.size());
      for (const Rows& strip : h) kept.emplace_back(strip.bottomRows(gls_.rows() - first));
      add_traces(strips, h);
    }
    information += information.transpose().eval();
  }

  /// Adds half of what the last strips' blocks, with their mirror images, give the information.
  void add_traces(const std::vector<std::vector<Rows>>& strips, const std::vector<Rows>& whole) {
    const index_t last = std::ssize(strips) - 1;
    const auto block = [&](const Rows& strip, index_t i) {
      Eigen::Matrix<Real, width, width, Eigen::RowMajor> own = decltype(own)::Zero();
      const index_t rows = std::min(width, strip.rows() - i * width);
      own.topRows(rows) = strip.middleRows(i * width, rows);
      return own;
    };
    for (index_t j = 0; j <= last; ++j) {
      for (index_t l = 0; l < gls_.parameters; ++l) {
        const Eigen::Matrix<Real, width, width, Eigen::RowMajor> mirror =
            block(strips[j][l], last - j).transpose();
        for (index_t k = 0; k < gls_.parameters; ++k)
          information(k, l) += block(whole[k], j).cwiseProduct(mirror).sum() / (j == last ? 4 : 2);
      }
    }
  }

  void simulate(index_t draws, const std::vector<row_sum<Real>>& sums) {
    const index_t count = gls_.parameters;
    random_stream random{default_seed, {parameter_stream}};
    const auto normals = [&](index_t rows) {
      Rows values(rows, width);
      random.fill_normal(std::span{values.data(), static_cast<std::size_t>(values.size())});
      return Rows(values / sqrt(Real(draws)));
    };
    for (index_t first = 0; first < draws; first += width) {
      // These are V^-1 y, for data y from the model.
      Rows data = Rows::Zero(gls_.rows(), width);
      for (const Kind& kind : gls_.kinds)
        data += kind.loaded(kind.factor.colour(normals(kind.structure.size())));
      data = gls_.weighted(data) + gls_.noise.scores(normals(gls_.rows()));
      const std::vector<Rows> h = gls_.leave_and_differentiate(data).of_parameter;
      std::vector<Rows> rest;
      rest.reserve(h.size());
      for (const Rows& own : h) rest.push_back(left_over(own, sums));
      for (index_t pair = 0; pair < count * count; ++pair) {
        noise.col(pair) += rest[pair % count].cwiseProduct(rest[pair / count]).rowwise().sum();
        if (!sums.empty()) continue;
        information(pair) +=
            gls_.weighted(h[pair % count]).cwiseProduct(rest[pair / count]).sum() / 2;
      }
      probe(normals(gls_.rows()), sums);
    }
  }

  [[nodiscard]] Rows left_over(const Rows& h, const std::vector<row_sum<Real>>& sums) const {
    return sums.empty() ? gls_.left_over(h) : summed(sums, gls_.left_over(h));
  }

  /// The diagonal of rest M rest' is the mean of (rest z)(rest M z), for standard normal z.
  void probe(const Rows& z, const std::vector<row_sum<Real>>& sums) {
    const Rows rest = left_over(z, sums);
    const auto diagonal = [&](const Rows& moved) -> vector<Real> {
      return rest.cwiseProduct(left_over(moved, sums)).rowwise().sum();
    };
    const Slopes moved = gls_.differentiate(z);
    for (index_t k = 0; k < gls_.parameters; ++k) slopes.col(k) += diagonal(moved.of_parameter[k]);
    if (!curved()) return;
    const Kind& kind = gls_.kinds[0];
    const Rows bent =
        kind.factor.solve(Rows(symmetric_product(kind.slope, moved.second[0]) -
                               symmetric_product(kind.structure.terms[2], moved.first[0])));
    crosses -= diagonal(kind.structure.spread(moved.second[0]));
    bends += kind.at.variance * diagonal(kind.structure.spread(bent));
  }

  const sparse_gls<Real>& gls_;
};

/// The inverse of the information about the parameters, but for any rho that has no effect or is at
/// the end of its range. If that is singular, every rho is taken as known.
template <real_scalar Real>
matrix<Real> parameter_covariance(const sparse_gls<Real>& gls, const matrix<Real>& information) {
  // Below this, a parameter is all but a combination of the others, and the MSE would blow up.
  const Real least_pivot = std::max(Real(1e-4), epsilon_to<Real>(0.4));
  for (const bool with_rho : {true, false}) {
    std::vector<index_t> free;
    for (const typename sparse_gls<Real>::effect_kind& own : gls.kinds) {
      for (index_t k = 0; k < (own.structure.multivariate() ? own.structure.parameters() : 1); ++k)
        free.push_back(own.parameter + k);
      if (with_rho && own.structure.correlated() && own.at.variance > 0 &&
          abs(own.at.rho) < Real(largest_rho))
        free.push_back(own.parameter + 1);
    }
    const matrix<Real> own = information(free, free);
    const generalised_inverse<Real> inverse =
        invert_semidefinite<Real>(own, own.diagonal(), least_pivot);
    if (inverse.rank() < (with_rho ? own.rows() : 1)) continue;
    matrix<Real> covariance = matrix<Real>::Zero(gls.parameters, gls.parameters);
    covariance(free, free) = inverse.root * inverse.root.transpose();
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
