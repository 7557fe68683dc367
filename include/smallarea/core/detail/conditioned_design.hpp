#pragma once

#include <smallarea/core/detail/cholesky.hpp>

namespace smallarea::detail {

/// The given names of a design's columns, or "x0", "x1" and so on.
inline std::vector<std::string> column_names(std::string_view function,
                                             std::vector<std::string> names, index_t columns) {
  if (names.empty()) {
    for (index_t j = 0; j < columns; ++j) names.push_back(message('x', j));
  }
  require_length(function, "names", std::ssize(names), columns);
  return names;
}

/// A design matrix X in a basis Z = X T whose cross products are safe to factorise, whatever the
/// units and origins of the covariates. Building it is also the check for aliased columns.
///
/// Columns are centred (when one is constant) and scaled. If they are still nearly dependent, they
/// are orthogonalised, which costs a few more passes over the rows.
template <real_scalar Real>
class conditioned_design {
 public:
  conditioned_design(std::string_view function, matrix<Real> x, std::vector<std::string> names)
      : z_{std::move(x)}, names_{column_names(function, std::move(names), z_.cols())} {
    if (columns() == 0) reject(function, ": the model has no coefficient; add an intercept");
    require_finite(function, "covariates", z_);
    const vector<Real> noise = centre_and_scale();
    gram_ = cross_product(z_);
    const cholesky<Real> factor{gram_};
    if (!factor.positive() ||
        factor.upper().diagonal().minCoeff() < std::max(Real(0.003), epsilon_to<Real>(0.16)) ||
        (factor.upper().diagonal() - noise).minCoeff() <= 0) {
      orthogonalise(function, noise);
      gram_ = cross_product(z_);
    }
    transform_ = mixing_;
    if (constant_) transform_.row(*constant_) -= centre_ * mixing_ / constant_value_;
  }

  [[nodiscard]] index_t rows() const { return z_.rows(); }
  [[nodiscard]] index_t columns() const { return z_.cols(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const matrix<Real>& basis() const { return z_; }
  [[nodiscard]] const matrix<Real>& gram() const { return gram_; }

  /// The position of the constant column, if there is one.
  [[nodiscard]] std::optional<index_t> intercept() const { return constant_; }

  /// Further rows of X, in the basis.
  [[nodiscard]] matrix<Real> to_basis(matrix<Real> x) const {
    if (constant_) {
      const vector<Real> ones = x.col(*constant_) / constant_value_;
      for (index_t j = 0; j < columns(); ++j) x.col(j) -= centre_[j] * ones;
    }
    return x * mixing_;
  }

  /// T, which turns coefficients of Z into coefficients of X.
  [[nodiscard]] const matrix<Real>& transform() const { return transform_; }

  /// The reverse, for a column of coefficients or several.
  [[nodiscard]] matrix<Real> coefficients_in_basis(matrix<Real> coefficients) const {
    if (constant_) {
      const row_vector<Real> at_centre = centre_ * coefficients;
      coefficients.row(*constant_) += at_centre / constant_value_;
    }
    for (index_t j = columns() - 1; j >= 0; --j) {
      coefficients.row(j) /= mixing_(j, j);
      for (index_t i = 0; i < j; ++i) {
        if (mixing_(i, j) != 0) coefficients.row(i) -= mixing_(i, j) * coefficients.row(j);
      }
    }
    return coefficients;
  }

  [[nodiscard]] matrix<Real> original_covariance(const matrix<Real>& covariance) const {
    const matrix<Real> half = transform_ * covariance;
    return half * transform_.transpose();
  }

  /// log det(X' W X) - log det(Z' W Z), which is the same for any W.
  [[nodiscard]] Real log_determinant_offset() const {
    Real sum = 0;
    for (index_t j = 0; j < columns(); ++j) sum += log(abs(mixing_(j, j)));
    return -2 * sum;
  }

 private:
  /// Returns, for each column, the length below which what is left of it counts as nothing.
  vector<Real> centre_and_scale() {
    for (index_t j = 0; j < columns() && rows() > 0 && !constant_; ++j) {
      if (z_(0, j) != 0 && (z_.col(j).array() == z_(0, j)).all()) {
        constant_ = j;
        constant_value_ = z_(0, j);
      }
    }
    centre_ = row_vector<Real>::Zero(columns());
    mixing_ = matrix<Real>::Identity(columns(), columns());
    vector<Real> noise = vector<Real>::Ones(columns());
    for (index_t j = 0; j < columns(); ++j) {
      if (constant_ && j != *constant_) {
        centre_[j] = z_.col(j).mean();
        z_.col(j).array() -= centre_[j];
      }
      const Real length = z_.col(j).norm();
      if (length == 0) continue;
      mixing_(j, j) = 1 / length;
      z_.col(j) *= mixing_(j, j);
      // R's lm() allows 1e-7 of a column's length. Without an intercept that length may be mostly
      // the covariate's origin, so the allowance is smaller. Centring leaves its rounding behind.
      const Real origin = abs(centre_[j]) * sqrt(Real(rows())) / length;
      noise[j] = epsilon_to<Real>(constant_ ? 0.45 : 0.7) + 16 * epsilon<Real>() * origin;
    }
    return noise;
  }

  /// Gram-Schmidt, twice for each column.
  void orthogonalise(std::string_view function, const vector<Real>& noise) {
    const vector<Real> scales = mixing_.diagonal();
    std::vector<std::string> aliased;
    for (index_t j = 0; j < columns(); ++j) {
      for (int pass = 0; pass < 2; ++pass) {
        for (index_t k = 0; k < j; ++k) {
          const Real overlap = z_.col(k).dot(z_.col(j));
          z_.col(j) -= overlap * z_.col(k);
          mixing_.col(j) -= overlap * mixing_.col(k);
        }
      }
      const Real length = z_.col(j).norm();
      const bool independent = length > noise[j];
      if (!independent) aliased.push_back(describe_alias(j, scales));
      const Real factor = independent ? Real(1 / length) : Real(0);
      z_.col(j) *= factor;
      mixing_.col(j) *= factor;
    }
    if (aliased.empty()) return;
    reject(function, ": ",
           rows() < columns() ? message(counted(columns(), "coefficient"), " need more than ",
                                        counted(rows(), "row"), "; ")
                              : std::string{},
           "aliased covariates: ", join(aliased), ". Remove them from the model");
  }

  [[nodiscard]] std::string describe_alias(index_t j, const vector<Real>& scales) const {
    std::vector<std::string> partners;
    for (index_t k = 0; k < j; ++k) {
      if (k != constant_ && abs(mixing_(k, j)) > Real(1e-3) * scales[k])
        partners.push_back(names_[k]);
    }
    return in_quotes(names_[j]) +
           (partners.empty() ? " (constant)" : " (follows from " + join_quoted(partners, 5) + ")");
  }

  matrix<Real> z_;
  std::vector<std::string> names_;
  std::optional<index_t> constant_;
  Real constant_value_ = 1;
  row_vector<Real> centre_;
  matrix<Real> mixing_;  // Z = (X - centre) * mixing, which is upper triangular.
  matrix<Real> transform_;
  matrix<Real> gram_;
};

}  // namespace smallarea::detail
