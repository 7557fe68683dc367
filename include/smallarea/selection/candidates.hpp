#pragma once

#include <smallarea/core/detail/cholesky.hpp>

namespace smallarea {

/// Columns of a design matrix that enter and leave a model together.
struct model_term {
  std::string name;
  std::vector<index_t> columns;
  /// The positions of the terms that must be in a model that has this one, as a and b for a:b.
  std::vector<index_t> margins{};
};

namespace detail {

/// A response and the covariates to choose from, centred and scaled. Every model has an intercept.
template <real_scalar Real>
struct candidates {
  candidates(const vector<Real>& response, const matrix<Real>& covariates,
             std::vector<model_term> given)
      : terms{std::move(given)} {
    constexpr std::string_view name = "select";
    require_length(name, "each column of covariates", covariates.rows(), response.size());
    require_all(name, "response", response);
    require_finite(name, "covariates", covariates);
    if (terms.empty()) reject(name, ": there are no terms to choose from");
    std::vector<index_t> used;
    names.emplace_back("(Intercept)");
    for (model_term& term : terms) {
      for (const index_t margin : term.margins) {
        if (margin < 0 || margin >= std::ssize(terms))
          reject(name, ": the term ", in_quotes(term.name), " has no such margin as ", margin);
      }
      for (index_t& column : term.columns) {
        if (column < 0 || column >= covariates.cols())
          reject(name, ": the term ", in_quotes(term.name), " has no such column as ", column);
        used.push_back(std::exchange(column, std::ssize(used) + 1));
        names.push_back(term.name);
      }
    }
    data.resize(response.size(), std::ssize(used) + 2);
    data.col(0).setOnes();
    for (index_t j = 1; j < data.cols(); ++j) {
      if (j == target()) {
        data.col(j) = response.array() - response.mean();
        continue;
      }
      data.col(j) = covariates.col(used[j - 1]);
      data.col(j).array() -= data.col(j).mean();
      if (const Real length = data.col(j).norm(); length > 0) data.col(j) /= length;
    }
    if (response.minCoeff() == response.maxCoeff()) reject(name, ": the response is constant");
  }

  /// The position of the response, which is the last column; the first is the intercept.
  [[nodiscard]] index_t target() const { return data.cols() - 1; }
  [[nodiscard]] index_t rows() const { return data.rows(); }

  std::vector<model_term> terms;  ///< With their columns in `data`.
  std::vector<std::string> names;
  matrix<Real> data;
};

}  // namespace detail
}  // namespace smallarea
