#pragma once

#include <smallarea/selection/candidates.hpp>
#include <smallarea/selection/detail/sweep.hpp>

namespace smallarea::detail {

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
