#pragma once

#include <smallarea/selection/candidates.hpp>

namespace smallarea::detail {

/// The cross products of columns, each centred and of length 1, but for an intercept in the first.
inline matrix<double> scaled_products(matrix<double> columns) {
  for (index_t j = 1; j < columns.cols(); ++j) {
    const bool constant = columns.col(j).minCoeff() == columns.col(j).maxCoeff();
    columns.col(j).array() -= constant ? columns(0, j) : columns.col(j).mean();
  }

  const matrix<double> products = cross_product(columns);
  const vector<double> scales = products.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
  return scales.asDiagonal() * products * scales.asDiagonal();
}

/// Takes out of a matrix of cross products what a column explains. It returns false, and does
/// nothing, if the column all but follows from those that were taken out before.
inline bool eliminate(matrix<double>& products, index_t column) {
  if (!(products(column, column) > 1e-7)) return false;
  const vector<double> own = products.col(column);
  products -= own * own.transpose() / own[column];
  return true;
}

/// The columns that do not follow from earlier ones. The first is an intercept.
inline std::vector<index_t> independent_columns(const matrix<double>& columns) {
  matrix<double> products = scaled_products(columns);
  std::vector<index_t> kept;
  for (index_t j = 0; j < columns.cols(); ++j) {
    if (eliminate(products, j)) kept.push_back(j);
  }
  return kept;
}

/// A regression's cross products under Goodnight's sweep operator, which moves a column into or
/// out of the model in O(p^2). The response is the last column.
template <real_scalar Real>
class swept_regression {
 public:
  explicit swept_regression(matrix<Real> cross_products) : a_{std::move(cross_products)} {}

  [[nodiscard]] const Real& squares() const { return a_(a_.rows() - 1, a_.rows() - 1); }
  [[nodiscard]] const matrix<Real>& entries() const { return a_; }

  void toggle(const std::vector<index_t>& columns) {
    for (const index_t k : columns) sweep(a_, k);
  }

  /// The residual sum of squares that toggle() would give, in time that does not depend on p.
  [[nodiscard]] Real squares_after(std::vector<index_t> columns) const {
    const index_t count = std::ssize(columns);
    columns.push_back(a_.rows() - 1);
    matrix<Real> part = a_(columns, columns);
    for (index_t k = 0; k < count; ++k) sweep(part, k);
    return part(count, count);
  }

 private:
  /// The symmetric form: a column in the model has a negative diagonal entry.
  static void sweep(matrix<Real>& a, index_t k) {
    const Real pivot = a(k, k);
    const vector<Real> column = a.col(k);
    for (index_t j = 0; j < a.cols(); ++j) a.col(j) -= Real(column[j] / pivot) * column;
    a.col(k) = column / Real(abs(pivot));
    a.row(k) = column.transpose() / Real(abs(pivot));
    a(k, k) = -1 / pivot;
  }

  matrix<Real> a_;
};

/// How the terms in a model, and those outside it, depend on each other.
template <real_scalar Real>
class term_geometry {
 public:
  /// Starts with the intercept alone.
  explicit term_geometry(const candidates<Real>& pool)
      : terms_{pool.terms},
        correlations_{cross_product(pool.data)},
        swept_{correlations_},
        chosen_(terms_.size()) {
    swept_.toggle({0});
  }

  [[nodiscard]] bool has(std::size_t term) const { return chosen_[term]; }

  void toggle(std::size_t term) {
    swept_.toggle(terms_[term].columns);
    chosen_[term] = !chosen_[term];
  }

  /// True if a term outside the model is constant, or partly follows from those in it. Shares that
  /// were stored in single precision add up to 1 only roughly, which the tolerance allows for.
  [[nodiscard]] bool aliased(std::size_t term) const {
    const std::vector<index_t>& own = terms_[term].columns;
    const cholesky<Real> factor{swept_.entries()(own, own)};
    return !factor.positive() || factor.upper().diagonal().minCoeff() < epsilon_to<Real>(0.32);
  }

  [[nodiscard]] bool fits_exactly() const {
    return swept_.squares() <= epsilon_to<Real>(0.7) * correlations_(correlations_.size() - 1);
  }

  /// A chosen term's inflation: det(R11) det((R^-1)11), for the correlations R of the chosen ones.
  [[nodiscard]] double inflation(std::size_t term) const {
    const std::vector<index_t>& own = terms_[term].columns;
    return static_cast<double>(exp(cholesky<Real>{correlations_(own, own)}.log_determinant() +
                                   cholesky<Real>{-swept_.entries()(own, own)}.log_determinant()));
  }

  /// The inflation for each of a term's columns, which can be compared between terms.
  [[nodiscard]] double column_inflation(std::size_t term) const {
    return std::pow(inflation(term), 1 / static_cast<double>(terms_[term].columns.size()));
  }

  [[nodiscard]] double worst_inflation() const {
    double worst = 1;
    for (std::size_t t = 0; t < terms_.size(); ++t)
      worst = chosen_[t] ? std::max(worst, column_inflation(t)) : worst;
    return worst;
  }

  /// A term may enter once its margins are in, and leave if it is the margin of none that is in.
  [[nodiscard]] bool may_move(std::size_t term) const {
    if (!chosen_[term])
      return std::ranges::all_of(terms_[term].margins, [&](index_t margin) { return has(margin); });
    for (std::size_t other = 0; other < terms_.size(); ++other) {
      if (chosen_[other] &&
          std::ranges::count(terms_[other].margins, static_cast<index_t>(term)) > 0)
        return false;
    }
    return true;
  }

 private:
  std::vector<model_term> terms_;
  matrix<Real> correlations_;
  swept_regression<Real> swept_;
  std::vector<bool> chosen_;
};

}  // namespace smallarea::detail
