#pragma once

#include <smallarea/core/detail/sparse_factor.hpp>

namespace smallarea::detail {

inline constexpr double largest_rho = 0.999;

/// One kind of effect in an area-level model, with covariance A R^-1. Each of the model's rows has
/// one of them. R is a quadratic in a correlation rho, as an autoregression's is in space or time.
template <real_scalar Real>
struct effect_structure {
  std::vector<int> of_row;
  std::array<sparse_matrix<Real>, 3> terms;  ///< Symmetric; all but the first may have no entries.
  row_matrix<Real> constraints{};            ///< Columns to which the effects are orthogonal.
  /// If it is not empty, a symmetric S with det R = det(I - rho S)^2, which is far sparser than R.
  sparse_matrix<Real> root{};
  /// For effects of any covariance G between outcomes: each row's outcome. G = L L', and each
  /// column of the lower triangular L is a kind of independent effects, which load on the outcomes
  /// from `first_outcome` on.
  std::vector<int> outcome_of_row{};
  int first_outcome = 0;
  int outcomes = 0;

  [[nodiscard]] bool multivariate() const { return outcomes > 0; }
  [[nodiscard]] index_t parameters() const {
    return multivariate() ? outcomes - first_outcome : correlated() ? 2 : 1;
  }
  /// Which of the kind's loadings a row has. It is negative if it has none.
  [[nodiscard]] int loading_of(index_t row) const {
    return multivariate() ? outcome_of_row[row] - first_outcome : 0;
  }

  /// The product of some columns with G's derivative in the covariance of `first_outcome` and
  /// another.
  template <real_matrix Rows>
  [[nodiscard]] Rows crossed(const Rows& rows, int outcome) const {
    Rows result = Rows::Zero(rows.rows(), rows.cols());
    for (const auto& [from, to] :
         {std::pair{first_outcome, outcome}, std::pair{outcome, first_outcome}}) {
      Rows own = Rows::Zero(size(), rows.cols());
      for (index_t row = 0; row < rows.rows(); ++row) {
        if (outcome_of_row[row] == from) own.row(of_row[row]) = rows.row(row);
      }
      for (index_t row = 0; row < rows.rows(); ++row) {
        if (outcome_of_row[row] == to) result.row(row) = own.row(of_row[row]);
      }
    }
    return result;
  }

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

/// 0, 1, 2 and so on.
inline std::vector<int> in_order(index_t count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

template <real_scalar Real>
effect_structure<Real> independent_effects(std::vector<int> of_row) {
  const index_t size = std::ranges::max(of_row) + 1;
  effect_structure<Real> own{std::move(of_row), {}};
  for (sparse_matrix<Real>& term : own.terms) term.resize(size, size);
  own.terms[0].setIdentity();
  return own;
}

/// Stationary AR(1) series of one length, one after another. A is the innovations' variance.
template <real_scalar Real>
effect_structure<Real> serial_effects(index_t series, int length) {
  effect_structure<Real> own = independent_effects<Real>(in_order(series * length));
  std::array<std::vector<Eigen::Triplet<Real>>, 2> entries;
  for (int j = 0; j < own.size(); ++j) {
    if (j % length == 0) continue;
    entries[0].emplace_back(j, j - 1, Real(-1));
    entries[0].emplace_back(j - 1, j, Real(-1));
    if (j % length < length - 1) entries[1].emplace_back(j, j, Real(1));
  }
  for (const int k : {0, 1}) own.terms[k + 1].setFromTriplets(entries[k].begin(), entries[k].end());
  return own;
}

/// The variance A and the correlation of one kind of effect.
template <real_scalar Real>
struct effect_parameters {
  Real variance = 0;
  Real rho = 0;
  /// A multivariate kind's column of L, from its diagonal down. A is then its sum of squares.
  std::vector<Real> loadings{};
};

/// One kind of effect within a model, at one value of its parameters.
template <real_scalar Real>
class effect_kind {
 public:
  effect_kind(const effect_structure<Real>& own, index_t first_effect, index_t first_parameter)
      : structure{own},
        offset{first_effect},
        parameter{first_parameter},
        precision{own.precision(0, 1)},
        slope{own.precision(0, 0, 1)},
        terms_{precision.coeffs(), slope.coeffs(), own.precision(0, 0, 0, 1).coeffs()} {}

  /// If only the likelihood and its slope are wanted, `factor` may be left behind.
  void move_to(const effect_parameters<Real>& values, bool likelihood_only) {
    const Real& rho = values.rho;
    const bool lazy = likelihood_only && structure.root.nonZeros() > 0;
    if (rho != at.rho || (lazy_ && !lazy)) {
      at.rho = not_a_number<Real>();
      precision.coeffs() = terms_[0] + rho * (terms_[1] + rho * terms_[2]);
      slope.coeffs() = terms_[1] + Real(2 * rho) * terms_[2];
      lazy_ = lazy;
      lazy ? root_factor_.factorise(structure.terms[0] - rho * structure.root)
           : factor.factorise(precision, structure.constraints);
    }
    at = values;
    loadings.setConstant(std::ssize(structure.of_row), sqrt(at.variance));
    for (index_t row = 0; row < loadings.size() && !at.loadings.empty(); ++row)
      loadings[row] =
          structure.loading_of(row) < 0 ? Real(0) : at.loadings[structure.loading_of(row)];
  }

  /// Each row's part of some standardised effects.
  template <real_matrix Rows>
  [[nodiscard]] Rows loaded(const Rows& effects) const {
    return loadings.asDiagonal() * structure.spread(effects);
  }

  /// Of R.
  [[nodiscard]] Real log_determinant() const {
    return lazy_ ? Real(2 * root_factor_.log_determinant()) : factor.log_determinant();
  }

  /// Its derivative in rho.
  [[nodiscard]] Real log_determinant_slope() const {
    const sparse_matrix<Real>& moved = lazy_ ? structure.root : slope;
    const sparse_matrix<Real> inverse = (lazy_ ? root_factor_ : factor).selected_inverse(moved);
    return Real(lazy_ ? -2 : 1) * (inverse.coeffs() * moved.coeffs()).sum();
  }

  const effect_structure<Real>& structure;
  index_t offset;     ///< Of its effects among all.
  index_t parameter;  ///< The number of its A.
  effect_parameters<Real> at{0, not_a_number<Real>()};
  vector<Real>
      loadings;  ///< What each row multiplies its standardised effect by: usually the root of A.
  sparse_matrix<Real> precision;
  sparse_matrix<Real> slope;  ///< Of R in rho, on the same pattern.
  std::vector<int> slots{};  ///< Where their values are among those of the model's joint precision.
  sparse_factor<Real> factor{};

 private:
  std::array<vector<Real>, 3> terms_;  // The structure's, as values on that pattern.
  sparse_factor<Real> root_factor_{};
  bool lazy_ = false;
};

}  // namespace smallarea::detail
