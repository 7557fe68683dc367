#pragma once

#include <deque>
#include <smallarea/area_level/detail/effect_structure.hpp>
#include <smallarea/core/detail/cholesky.hpp>

namespace smallarea::detail {

/// The variance A and the correlation of one kind of effect.
template <real_scalar Real>
struct effect_parameters {
  Real variance = 0;
  Real rho = 0;
};

/// The model y = X beta + Z u + e with sparse precisions, at one value of its parameters.
///
/// With the effects scaled by their standard deviations, everything comes from factors of each R
/// and of C = R + Z' Psi^-1 Z, and a variance of 0 needs no special case. Matrices have a row for
/// each of the model's rows; an unsampled one has the weight 1 / psi = 0. G is the covariance of Z
/// u and V that of y. Parameters are numbered kind after kind: its A, and then any rho.
template <real_scalar Real>
class sparse_gls {
  using Columns = row_matrix<Real>;

 public:
  struct effect_kind {
    effect_kind(const effect_structure<Real>& own, index_t first_effect, index_t first_parameter)
        : structure{own}, offset{first_effect}, parameter{first_parameter} {}

    const effect_structure<Real>& structure;
    index_t offset;     ///< Of its effects among all.
    index_t parameter;  ///< The number of its A.
    effect_parameters<Real> at{0, not_a_number<Real>()};
    sparse_factor<Real> factor{};
    sparse_matrix<Real> slope{};  ///< Of R in rho.
  };

  /// The products of G's derivatives with some columns h, and what those share.
  template <real_matrix Rows>
  struct slopes {
    std::vector<Rows> of_parameter;
    std::vector<Rows> first;   ///< For each kind, R^-1 Z' h.
    std::vector<Rows> turned;  ///< R's derivative times that.
    std::vector<Rows> second;  ///< And R^-1 times that.
  };

  /// What needs entries of the inverses.
  struct diagonals {
    vector<Real> prior;        ///< Of G.
    vector<Real> conditional;  ///< Of the same given y.
    /// The derivatives of log det V: in each standard deviation, and in each rho.
    vector<Real> traces;
  };

  sparse_gls(const std::vector<effect_structure<Real>>& structures, vector<Real> own_weights,
             Columns x, const vector<Real>& y)
      : weights{std::move(own_weights)}, covariates{std::move(x)}, response_{y} {
    for (const effect_structure<Real>& own : structures) {
      kinds.emplace_back(own, effects_, parameters);
      effects_ += own.size();
      parameters += own.correlated() ? 2 : 1;
    }
  }

  [[nodiscard]] index_t rows() const { return weights.size(); }

  void move_to(const std::vector<effect_parameters<Real>>& values) {
    const auto same = [](const effect_parameters<Real>& a, const effect_kind& b) {
      return a.variance == b.at.variance && a.rho == b.at.rho;
    };
    if (std::ranges::equal(values, kinds, same)) return;
    std::vector<Eigen::Triplet<Real>> entries;
    Real log_determinant = 0;
    for (std::size_t b = 0; b < kinds.size(); ++b) {
      effect_kind& own = kinds[b];
      const sparse_matrix<Real> precision = own.structure.precision(values[b].rho, 1);
      if (own.at.rho != values[b].rho) own.factor.factorise(precision);
      own.at = values[b];
      own.slope = own.structure.precision(own.at.rho, 0, 1);
      log_determinant -= own.factor.log_determinant();
      for (index_t j = 0; j < precision.cols(); ++j) {
        for (typename sparse_matrix<Real>::InnerIterator entry{precision, j}; entry; ++entry)
          entries.emplace_back(own.offset + entry.row(), own.offset + j, entry.value());
      }
    }
    for_each_pair([&](index_t row, const effect_kind& a, const effect_kind& b, int i, int j) {
      entries.emplace_back(i, j, sqrt(a.at.variance * b.at.variance) * weights[row]);
    });
    joint_.resize(effects_, effects_);
    joint_.setFromTriplets(entries.begin(), entries.end());
    factor_.factorise(joint_);

    Columns both(rows(), covariates.cols() + 1);
    both << covariates, response_;
    both = left_over(both);
    directions = both.leftCols(covariates.cols());
    const Columns pulls = weighted(directions);
    information = cholesky<Real>{covariates.transpose() * pulls};
    if (!information.positive()) throw fit_error{"the covariates cannot be told from the effects"};
    coefficients = information.solve(pulls.transpose() * response_);
    errors = both.rightCols(1) - directions * coefficients;
    Real deviance = log_determinant + factor_.log_determinant() +
                    (response_ - covariates * coefficients).dot(weights.cwiseProduct(errors));
    for (const Real& weight : weights)
      deviance += weight > 0 ? Real(log(2 * pi<Real>() / weight)) : Real(0);
    log_likelihood = -deviance / 2;
  }

  /// The restricted one is up to a constant.
  [[nodiscard]] Real height(bool restricted) const {
    return restricted ? Real(log_likelihood - information.log_determinant() / 2) : log_likelihood;
  }

  [[nodiscard]] vector<Real> predictions() const { return response_ - errors; }

  template <real_matrix Rows>
  [[nodiscard]] Rows weighted(Rows h) const {
    for (index_t row = 0; row < rows(); ++row) h.row(row) *= weights[row];
    return h;
  }

  /// Columns less the effects that they would predict as data: (I - G V^-1) h.
  template <real_matrix Rows>
  [[nodiscard]] Rows left_over(const Rows& h) const {
    return h - to_rows(factor_.solve(to_effects(weighted(h))));
  }
  /// The transpose of that.
  template <real_matrix Rows>
  [[nodiscard]] Rows left_over_back(const Rows& h) const {
    return h - weighted(to_rows(factor_.solve(to_effects(h))));
  }
  /// Columns whose inner products are those of Psi^-1 less those of V^-1.
  template <real_matrix Rows>
  [[nodiscard]] Rows absorbed(const Rows& h) const {
    return factor_.whiten(to_effects(weighted(h)));
  }

  /// V^-1 X, scaled so that V^-1 less its outer product is the projection of REML.
  [[nodiscard]] Columns fixed_part() const {
    return weighted(directions) * information.inverse_upper();
  }

  template <real_matrix Rows>
  [[nodiscard]] slopes<Rows> differentiate(const Rows& h) const {
    slopes<Rows> found;
    for (const effect_kind& own : kinds) {
      const Rows& first = found.first.emplace_back(own.factor.solve(own.structure.gather(h)));
      Rows& turned = found.turned.emplace_back();
      Rows& second = found.second.emplace_back();
      found.of_parameter.push_back(own.structure.spread(first));
      if (!own.structure.correlated()) continue;
      second = own.factor.solve(turned = symmetric_product(own.slope, first));
      found.of_parameter.push_back(-own.at.variance * own.structure.spread(second));
    }
    return found;
  }

  [[nodiscard]] diagonals invert() const {
    diagonals found{vector<Real>::Zero(rows()), vector<Real>::Zero(rows()),
                    vector<Real>::Zero(parameters)};
    const sparse_matrix<Real> inverse = factor_.selected_inverse(joint_);
    for_each_pair([&](index_t row, const effect_kind& a, const effect_kind& b, int i, int j) {
      const Real entry = sqrt(b.at.variance) * inverse.coeff(i, j);
      found.conditional[row] += sqrt(a.at.variance) * entry;
      found.traces[a.parameter] += 2 * weights[row] * entry;
    });
    for (const effect_kind& own : kinds) {
      const sparse_matrix<Real> prior = own.factor.selected_inverse(own.slope);
      for (index_t row = 0; row < rows(); ++row) {
        const int effect = own.structure.of_row[row];
        found.prior[row] += own.at.variance * prior.coeff(effect, effect);
      }
      for (index_t j = 0; j < prior.cols() && own.structure.correlated(); ++j) {
        for (typename sparse_matrix<Real>::InnerIterator entry{own.slope, j}; entry; ++entry) {
          found.traces[own.parameter + 1] +=
              entry.value() * (inverse.coeff(own.offset + entry.row(), own.offset + j) -
                               prior.coeff(entry.row(), j));
        }
      }
    }
    return found;
  }

  const vector<Real> weights;
  const Columns covariates;
  std::deque<effect_kind> kinds;
  index_t parameters = 0;

  Columns directions;          ///< What is left over of X.
  cholesky<Real> information;  ///< X' V^-1 X.
  vector<Real> coefficients;
  vector<Real> errors;  ///< What is left over of y - X beta.
  Real log_likelihood = 0;

 private:
  /// Visits each pair of a row's effects, with their positions among all.
  template <std::invocable<index_t, const effect_kind&, const effect_kind&, int, int> Visitor>
  void for_each_pair(const Visitor& visit) const {
    for (const effect_kind& a : kinds) {
      for (const effect_kind& b : kinds) {
        for (index_t row = 0; row < rows(); ++row)
          visit(row, a, b, static_cast<int>(a.offset) + a.structure.of_row[row],
                static_cast<int>(b.offset) + b.structure.of_row[row]);
      }
    }
  }

  template <real_matrix Rows>
  [[nodiscard]] Rows to_effects(const Rows& h) const {
    Rows all(effects_, h.cols());
    for (const effect_kind& own : kinds)
      all.middleRows(own.offset, own.structure.size()) =
          sqrt(own.at.variance) * own.structure.gather(h);
    return all;
  }

  template <real_matrix Rows>
  [[nodiscard]] Rows to_rows(const Rows& all) const {
    Rows h = Rows::Zero(rows(), all.cols());
    for (const effect_kind& own : kinds) {
      const Real spread = sqrt(own.at.variance);
      for (index_t row = 0; row < rows(); ++row)
        h.row(row) += spread * all.row(own.offset + own.structure.of_row[row]);
    }
    return h;
  }

  vector<Real> response_;
  index_t effects_ = 0;
  sparse_matrix<Real> joint_;
  sparse_factor<Real> factor_;
};

}  // namespace smallarea::detail
