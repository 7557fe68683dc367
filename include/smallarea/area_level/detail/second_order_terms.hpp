#pragma once

#include <smallarea/area_level/detail/sparse_gls.hpp>
#include <smallarea/core/random.hpp>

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
      Eigen::Matrix<Real, 1, width> factors = Eigen::Matrix<Real, 1, width>::Zero();
      factors.head(own) = gls_.weights.segment(first, own);
      for (Rows& strip : h) strip.array().rowwise() *= factors.array();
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
        data += sqrt(kind.at.variance) *
                kind.structure.spread(kind.factor.colour(normals(kind.structure.size())));
      data = gls_.weighted(data) + gls_.weights.cwiseSqrt().asDiagonal() * normals(gls_.rows());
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

}  // namespace smallarea::detail
