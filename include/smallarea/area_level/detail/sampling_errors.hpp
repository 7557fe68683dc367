#pragma once

#include <smallarea/area_level/detail/error_correlations.hpp>
#include <smallarea/core/detail/sparse_factor.hpp>

namespace smallarea::detail {

/// The distribution of a sparse model's sampling errors, whose covariance is Psi. An unsampled row
/// has an infinite variance, and no correlation with any other.
template <real_scalar Real>
class sampling_errors {
 public:
  /// Independent errors, with these inverses of their variances.
  sampling_errors(vector<Real> own_weights) : sampling_errors{std::move(own_weights), {}, true} {}

  /// `serial` stands for that of the correlations. `added` are further, independent variances, or
  /// empty.
  template <real_scalar Given>
  sampling_errors(const vector<Real>& own_weights, const error_correlations<Given>& correlations,
                  const std::vector<int>& periods, const Real& serial,
                  const vector<Real>& added = {})
      : sampling_errors{added.size() == 0
                            ? own_weights
                            : vector<Real>(own_weights.array() /
                                           (Real(1) + own_weights.array() * added.array())),
                        entries_of(own_weights, correlations, periods, serial, added),
                        correlations.blocks.empty()} {}

  [[nodiscard]] bool independent() const { return independent_; }

  /// Psi^-1 h.
  template <real_matrix Rows>
  [[nodiscard]] Rows weighted(Rows h) const {
    if (!independent_) return symmetric_product(precision, h);
    for (index_t row = 0; row < h.rows(); ++row) h.row(row) *= weights[row];
    return h;
  }

  /// U h, for the U with U'U = Psi^-1. Each of its rows takes an area's earlier errors out of one
  /// error.
  template <real_matrix Rows>
  [[nodiscard]] Rows whitened(const Rows& h) const {
    return symmetric_product(transposed_root, h);
  }

  /// Columns with the covariance Psi^-1, from standard normal ones.
  template <real_matrix Rows>
  [[nodiscard]] Rows scores(const Rows& z) const {
    return symmetric_product(sparse_matrix<Real>(transposed_root.transpose()), z);
  }

  /// Errors with the covariance Psi, from standard normal ones. They are 0 in the unsampled rows.
  template <real_matrix Rows>
  [[nodiscard]] Rows drawn(Rows z) const {
    for (const index_t row : order_) {
      for (typename sparse_matrix<Real>::InnerIterator entry{transposed_root, row}; entry;
           ++entry) {
        if (entry.row() != row) z.row(row) -= entry.value() * z.row(entry.row());
      }
      z.row(row) *= weights[row] > 0 ? Real(1 / transposed_root.coeff(row, row)) : Real(0);
    }
    return z;
  }

  /// Of 2 pi Psi, over the sampled rows.
  [[nodiscard]] Real log_determinant() const {
    Real sum = 0;
    for (index_t row = 0; row < weights.size(); ++row) {
      if (weights[row] > 0)
        sum += log(2 * pi<Real>() / square<Real>(transposed_root.coeff(row, row)));
    }
    return sum;
  }

  vector<Real> weights;                 ///< The inverses of the variances.
  sparse_matrix<Real> transposed_root;  ///< U'.
  /// Psi^-1. Its pattern has the whole diagonal, and does not depend on the values.
  sparse_matrix<Real> precision;

 private:
  using Entries = std::vector<Eigen::Triplet<Real>>;

  /// `entries` are those of U' in the blocks, with each column after those of its rows.
  sampling_errors(vector<Real> own_weights, Entries entries, bool independent)
      : weights{std::move(own_weights)},
        transposed_root(weights.size(), weights.size()),
        independent_{independent} {
    std::vector<bool> in_block(weights.size());
    for (const Eigen::Triplet<Real>& entry : entries) {
      if (entry.row() == entry.col()) in_block[order_.emplace_back(entry.row())] = true;
    }
    for (int row = 0; row < weights.size(); ++row) {
      if (!in_block[row]) entries.emplace_back(order_.emplace_back(row), row, sqrt(weights[row]));
    }
    transposed_root.setFromTriplets(entries.begin(), entries.end());
    Entries products;
    using Iterator = typename sparse_matrix<Real>::InnerIterator;
    for (index_t row = 0; row < weights.size(); ++row) {
      for (Iterator one{transposed_root, row}; one; ++one) {
        for (Iterator other{transposed_root, row}; other; ++other)
          products.emplace_back(one.row(), other.row(), one.value() * other.value());
      }
    }
    precision.resize(weights.size(), weights.size());
    precision.setFromTriplets(products.begin(), products.end());
  }

  template <real_scalar Given>
  static Entries entries_of(const vector<Real>& weights,
                            const error_correlations<Given>& correlations,
                            const std::vector<int>& periods, const Real& serial,
                            const vector<Real>& added) {
    Entries entries;
    for (const auto& [rows, given] : correlations.blocks) {
      const index_t size = std::ssize(rows);
      matrix<Real> root = given.template cast<Real>();
      // Under a serial correlation, an error depends on the earlier ones only through the last.
      const bool banded = given.size() == 0 && added.size() == 0;
      if (given.size() == 0) root.setIdentity(size, size);
      for (index_t i = 1; i < size && given.size() == 0; ++i) {
        const Real correlation = pow(serial, periods[rows[i]] - periods[rows[i - 1]]);
        root(i, i) = 1 / sqrt(1 - square(correlation));
        root(i, i - 1) = -correlation * root(i, i);
      }
      for (index_t j = 0; j < size; ++j) root.col(j) *= sqrt(weights[rows[j]]);
      if (added.size() > 0) {
        matrix<Real> covariance = cholesky<Real>{cross_product(root)}.inverse();
        covariance.diagonal() += added(rows);
        root = cholesky<Real>{covariance}.inverse_upper().transpose();
      }
      for (index_t i = 0; i < size; ++i) {
        for (index_t j = banded ? std::max<index_t>(i - 1, 0) : 0; j <= i; ++j)
          entries.emplace_back(rows[j], rows[i], root(i, j));
      }
    }
    return entries;
  }

  bool independent_;
  std::vector<index_t> order_;  // Each row comes after those that it depends on.
};

/// The prior of an unknown serial correlation, as its value at a uniform number. Nearly half of it
/// is below 0.2, since many surveys draw each period's sample afresh.
inline double serial_correlation_at(double uniform) { return 0.95 * uniform * uniform; }

}  // namespace smallarea::detail
