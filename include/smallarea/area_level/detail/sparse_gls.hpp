#pragma once

#include <deque>
#include <smallarea/area_level/detail/effect_kind.hpp>
#include <smallarea/area_level/detail/sampling_errors.hpp>

namespace smallarea::detail {

/// The model y = X beta + Z u + e with sparse precisions, at one value of its parameters.
///
/// With the effects scaled by their standard deviations, everything comes from factors of each R
/// and of C = R + Z' Psi^-1 Z, and a variance of 0 needs no special case. Matrices have a row for
/// each of the model's rows; an unsampled one has the weight 1 / psi = 0. G is the covariance of Z
/// u and V that of y. Parameters are numbered kind after kind: its A, and then any rho. A
/// multivariate kind has instead the covariances of its first outcome with that and the later ones.
template <real_scalar Real>
class sparse_gls {
  using Columns = row_matrix<Real>;

 public:
  using effect_kind = detail::effect_kind<Real>;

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
    vector<Real> prior;        ///< Of G, if it is asked for.
    vector<Real> conditional;  ///< Of the same given y.
    /// The derivatives of log det V: in each standard deviation or loading, and in each rho.
    vector<Real> traces;
  };

  /// `compared` are the pairs of rows whose covariances will be wanted.
  sparse_gls(const std::vector<effect_structure<Real>>& structures, sampling_errors<Real> own_noise,
             Columns x, const vector<Real>& y,
             const std::vector<std::pair<index_t, index_t>>& compared = {})
      : noise{std::move(own_noise)}, covariates{std::move(x)}, response_{y} {
    for (const effect_structure<Real>& own : structures) {
      kinds.emplace_back(own, effects, parameters);
      effects += own.size();
      parameters += own.parameters();
      if (own.constraints.cols() == 0) continue;
      constraints_ = Columns::Zero(effects, own.constraints.cols());
      constraints_.bottomRows(own.size()) = own.constraints;
    }
    constraints_.conservativeResizeLike(Columns::Zero(effects, constraints_.cols()));
    lay_out(compared);
  }

  [[nodiscard]] index_t rows() const { return noise.weights.size(); }

  /// It takes effect at the next move. The errors must be correlated in the same pairs of rows as
  /// before.
  void set_data(sampling_errors<Real> own_noise, vector<Real> y) {
    noise = std::move(own_noise);
    response_ = std::move(y);
    current_ = false;
  }

  [[nodiscard]] std::vector<effect_parameters<Real>> position() const {
    std::vector<effect_parameters<Real>> values;
    for (const effect_kind& own : kinds) values.push_back(own.at);
    return values;
  }

  /// With `likelihood_only`, nothing may be called that needs a kind's own factor: differentiate(),
  /// the prior variances, or a draw of the effects without data.
  void move_to(const std::vector<effect_parameters<Real>>& values, bool likelihood_only = false) {
    const auto same = [](const effect_parameters<Real>& a, const effect_kind& b) {
      return a.variance == b.at.variance && a.rho == b.at.rho && a.loadings == b.at.loadings;
    };
    const bool unmoved = std::exchange(current_, false) && std::ranges::equal(values, kinds, same);
    for (std::size_t b = 0; b < kinds.size(); ++b) kinds[b].move_to(values[b], likelihood_only);
    current_ = unmoved;
    if (unmoved) return;
    joint_.coeffs().setZero();
    Real log_determinant = 0;
    for (const effect_kind& own : kinds) {
      log_determinant -= own.log_determinant();
      for (std::size_t k = 0; k < own.slots.size(); ++k)
        joint_.valuePtr()[own.slots[k]] = own.precision.valuePtr()[k];
    }
    for_each_pair([&](const effect_kind& a, const effect_kind& b, index_t row, index_t other,
                      const Real& weight, int slot) {
      joint_.valuePtr()[slot] += a.loadings[row] * b.loadings[other] * weight;
    });
    factor_.factorise(joint_, constraints_);

    Columns both(rows(), covariates.cols() + 1);
    both << covariates, response_;
    both = left_over(both);
    directions = both.leftCols(covariates.cols());
    const Columns pulls = weighted(directions);
    information = cholesky<Real>{covariates.transpose() * pulls};
    if (!information.positive()) throw fit_error{"the covariates cannot be told from the effects"};
    coefficients = information.solve(pulls.transpose() * response_);
    errors = both.rightCols(1) - directions * coefficients;
    const Real squares = residuals().dot(weighted(Columns(errors)).col(0));
    log_likelihood =
        -(log_determinant + factor_.log_determinant() + squares + noise.log_determinant()) / 2;
    current_ = true;
  }

  /// The restricted one is up to a constant.
  [[nodiscard]] Real height(bool restricted) const {
    return restricted ? Real(log_likelihood - information.log_determinant() / 2) : log_likelihood;
  }

  [[nodiscard]] vector<Real> predictions() const { return response_ - errors; }

  template <real_matrix Rows>
  [[nodiscard]] Rows weighted(Rows h) const {
    return noise.weighted(std::move(h));
  }

  /// Columns less the effects that they would predict as data: (I - G V^-1) h.
  template <real_matrix Rows>
  [[nodiscard]] Rows left_over(const Rows& h) const {
    return h - to_rows(factor_.solve(to_effects(weighted(h))));
  }
  /// Columns whose inner products are those of Psi^-1 less those of V^-1.
  template <real_matrix Rows>
  [[nodiscard]] Rows absorbed(const Rows& h) const {
    return whitened_sums(weighted(h));
  }
  /// Columns whose inner products are the covariances, given y, of the sums h' Z u.
  template <real_matrix Rows>
  [[nodiscard]] Rows whitened_sums(const Rows& h) const {
    return factor_.whiten(to_effects(h));
  }
  /// Draws of Z u less its mean given y, from a standard normal row for each effect.
  template <real_matrix Rows>
  [[nodiscard]] Rows coloured(Rows z) const {
    return to_rows(factor_.colour(std::move(z)));
  }

  /// V^-1 X, scaled so that V^-1 less its outer product is the projection of REML.
  [[nodiscard]] Columns fixed_part() const {
    return weighted(directions) * information.inverse_upper();
  }

  /// For each parameter, the sum over columns h of h' V^-1 G_k V^-1 h; but 0 for a kind whose
  /// variance is 0. A multivariate kind's derivatives are here in its loadings.
  [[nodiscard]] vector<Real> slope_forms(const Columns& h) const {
    const Columns solved = factor_.solve(to_effects(weighted(h)));
    vector<Real> forms = vector<Real>::Zero(parameters);
    if (kinds[0].structure.multivariate()) {
      const Columns pulls = weighted(Columns(h - to_rows(solved)));
      for (const effect_kind& own : kinds) {
        for (index_t row = 0; row < rows(); ++row) {
          if (const int j = own.structure.loading_of(row); j >= 0)
            forms[own.parameter + j] += 2 * pulls.row(row).dot(solved.row(effect_of(own, row)));
        }
      }
      return forms;
    }
    for (const effect_kind& own : kinds) {
      if (own.at.variance == 0) continue;
      const Columns effect = solved.middleRows(own.offset, own.structure.size());
      forms[own.parameter] =
          effect.cwiseProduct(symmetric_product(own.precision, effect)).sum() / own.at.variance;
      if (own.structure.correlated())
        forms[own.parameter + 1] = -effect.cwiseProduct(symmetric_product(own.slope, effect)).sum();
    }
    return forms;
  }

  [[nodiscard]] vector<Real> residuals() const { return response_ - covariates * coefficients; }

  /// Replaces columns h by (I - V^-1 G) h, and differentiates those. That saves a solution with
  /// each R, since R^-1 Z' of them is the one with C over the kind's standard deviation.
  template <real_matrix Rows>
  [[nodiscard]] slopes<Rows> leave_and_differentiate(Rows& h) const {
    const Rows solved = factor_.solve(to_effects(h));
    h -= weighted(to_rows(solved));
    return differentiate(h, &solved);
  }

  template <real_matrix Rows>
  [[nodiscard]] slopes<Rows> differentiate(const Rows& h, const Rows* solved = nullptr) const {
    slopes<Rows> found;
    for (const effect_kind& own : kinds) {
      for (int j = own.structure.first_outcome; j < own.structure.outcomes; ++j)
        found.of_parameter.push_back(own.structure.crossed(h, j));
      if (own.structure.multivariate()) continue;
      const Rows& first =
          found.first.emplace_back(solved != nullptr && own.at.variance > 0
                                       ? Rows(solved->middleRows(own.offset, own.structure.size()) *
                                              Real(1 / sqrt(own.at.variance)))
                                       : own.factor.solve(own.structure.gather(h)));
      Rows& turned = found.turned.emplace_back();
      Rows& second = found.second.emplace_back();
      found.of_parameter.push_back(own.structure.spread(first));
      if (!own.structure.correlated()) continue;
      second = own.factor.solve(turned = symmetric_product(own.slope, first));
      found.of_parameter.push_back(-own.at.variance * own.structure.spread(second));
    }
    return found;
  }

  [[nodiscard]] diagonals invert(bool with_prior = false) const {
    diagonals found{vector<Real>::Zero(rows()), vector<Real>::Zero(rows()),
                    vector<Real>::Zero(parameters)};
    const sparse_matrix<Real> inverse = factor_.selected_inverse(joint_);
    for_each_pair([&](const effect_kind& a, const effect_kind& b, index_t row, index_t other,
                      const Real& weight, int slot) {
      const Real entry = b.loadings[other] * inverse.valuePtr()[slot];
      if (row == other) found.conditional[row] += a.loadings[row] * entry;
      if (const int j = a.structure.loading_of(row); j >= 0)
        found.traces[a.parameter + j] += 2 * weight * entry;
    });
    found.conditional = found.conditional.cwiseMax(Real(0));
    for (const effect_kind& own : kinds) {
      if (own.structure.correlated()) {
        Real& trace = found.traces[own.parameter + 1] = -own.log_determinant_slope();
        for (std::size_t k = 0; k < own.slots.size(); ++k)
          trace += own.slope.valuePtr()[k] * inverse.valuePtr()[own.slots[k]];
      }
      if (!with_prior) continue;
      const sparse_matrix<Real> prior = own.factor.selected_inverse(own.structure.terms[0]);
      for (index_t row = 0; row < rows(); ++row) {
        const int effect = own.structure.of_row[row];
        found.prior[row] += square(own.loadings[row]) * prior.coeff(effect, effect);
      }
    }
    return found;
  }

  /// The variances of sums of Z u, given y. A sum of two rows must be one of those compared.
  [[nodiscard]] vector<Real> conditional_variances(const std::vector<row_sum<Real>>& sums) const {
    using Strip = typename sparse_factor<Real>::strip;
    const sparse_matrix<Real> inverse = factor_.selected_inverse(joint_);
    vector<Real> found = vector<Real>::Zero(std::ssize(sums));
    for (index_t first = 0; first < found.size(); first += Strip::ColsAtCompileTime) {
      const index_t end = std::min<index_t>(first + Strip::ColsAtCompileTime, found.size());
      if (std::any_of(sums.begin() + first, sums.begin() + end,
                      [](const row_sum<Real>& sum) { return sum.size() > 2; })) {
        const Strip white = whitened_sums(sum_columns<Strip>(sums, first, rows()));
        for (index_t k = first; k < end; ++k) found[k] = white.col(k - first).squaredNorm();
        continue;
      }
      for (index_t k = first; k < end; ++k) {
        for (const auto& [one, its] : sums[k]) {
          for (const auto& [other, theirs] : sums[k])
            found[k] += its * theirs * covariance_of(one, other, inverse);
        }
      }
    }
    return found;
  }

  /// The same for the rows of the errors' whitening, times Z u. Each is the leverage of a whitened
  /// row.
  [[nodiscard]] vector<Real> leverages() const {
    using Iterator = typename sparse_matrix<Real>::InnerIterator;
    const sparse_matrix<Real> inverse = factor_.selected_inverse(joint_);
    vector<Real> found = vector<Real>::Zero(rows());
    for (index_t row = 0; row < rows(); ++row) {
      for (Iterator one{noise.transposed_root, row}; one; ++one) {
        for (Iterator other{noise.transposed_root, row}; other; ++other)
          found[row] +=
              one.value() * other.value() * covariance_of(one.row(), other.row(), inverse);
      }
    }
    return found;
  }

  sampling_errors<Real> noise;
  const Columns covariates;
  std::deque<effect_kind> kinds;
  index_t effects = 0;
  index_t parameters = 0;

  Columns directions;          ///< What is left over of X.
  cholesky<Real> information;  ///< X' V^-1 X.
  vector<Real> coefficients;
  vector<Real> errors;  ///< What is left over of y - X beta.
  Real log_likelihood = 0;

 private:
  static int effect_of(const effect_kind& own, index_t row) {
    return static_cast<int>(own.offset) + own.structure.of_row[row];
  }

  /// Finds C's pattern, and where each of its terms goes.
  void lay_out(const std::vector<std::pair<index_t, index_t>>& compared) {
    std::vector<Eigen::Triplet<Real>> entries;
    for (const effect_kind& own : kinds) {
      for (index_t j = 0; j < own.structure.size(); ++j) {
        for (typename sparse_matrix<Real>::InnerIterator entry{own.precision, j}; entry; ++entry)
          entries.emplace_back(own.offset + entry.row(), own.offset + j);
      }
    }
    const auto link = [&](index_t one, index_t other, const effect_kind& a, const effect_kind& b) {
      entries.emplace_back(effect_of(a, one), effect_of(b, other));
    };
    for (const effect_kind& a : kinds) {
      for (const effect_kind& b : kinds) {
        for (index_t row = 0; row < rows(); ++row) {
          for (typename sparse_matrix<Real>::InnerIterator entry{noise.precision, row}; entry;
               ++entry)
            link(row, entry.row(), a, b);
        }
      }
    }
    const std::size_t filled = entries.size();
    for (const auto& [one, other] : compared) {
      for (std::size_t k = 0; k < kinds.size() * kinds.size(); ++k) {
        link(one, other, kinds[k / kinds.size()], kinds[k % kinds.size()]);
        link(other, one, kinds[k / kinds.size()], kinds[k % kinds.size()]);
      }
    }
    joint_.resize(effects, effects);
    joint_.setFromTriplets(entries.begin(), entries.end());
    std::size_t next = 0;
    const auto fill = [&](std::vector<int>& slots, std::size_t count) {
      slots.resize(count);
      for (int& slot : slots) {
        const Eigen::Triplet<Real>& entry = entries[next++];
        slot = static_cast<int>(&joint_.coeffRef(entry.row(), entry.col()) - joint_.valuePtr());
      }
    };
    for (effect_kind& own : kinds) fill(own.slots, own.precision.nonZeros());
    fill(row_slots_, filled - next);
  }

  /// Visits each pair of kinds with each entry of Psi^-1: its two rows, its value, and the place
  /// among C's values of those rows' effects.
  template <
      std::invocable<const effect_kind&, const effect_kind&, index_t, index_t, const Real&, int>
          Visitor>
  void for_each_pair(const Visitor& visit) const {
    const int* slot = row_slots_.data();
    for (const effect_kind& a : kinds) {
      for (const effect_kind& b : kinds) {
        for (index_t row = 0; row < rows(); ++row) {
          for (typename sparse_matrix<Real>::InnerIterator entry{noise.precision, row}; entry;
               ++entry)
            visit(a, b, row, entry.row(), entry.value(), *slot++);
        }
      }
    }
  }

  [[nodiscard]] Real covariance_of(index_t one, index_t other,
                                   const sparse_matrix<Real>& inverse) const {
    Real sum = 0;
    for (const effect_kind& a : kinds) {
      for (const effect_kind& b : kinds)
        sum += a.loadings[one] * b.loadings[other] *
               inverse.coeff(effect_of(a, one), effect_of(b, other));
    }
    return sum;
  }

  template <real_matrix Rows>
  [[nodiscard]] Rows to_effects(const Rows& h) const {
    Rows all = Rows::Zero(effects, h.cols());
    for (const effect_kind& own : kinds) {
      for (index_t row = 0; row < rows(); ++row)
        all.row(effect_of(own, row)) += own.loadings[row] * h.row(row);
    }
    return all;
  }

  template <real_matrix Rows>
  [[nodiscard]] Rows to_rows(const Rows& all) const {
    Rows h = Rows::Zero(rows(), all.cols());
    for (const effect_kind& own : kinds) {
      for (index_t row = 0; row < rows(); ++row)
        h.row(row) += own.loadings[row] * all.row(effect_of(own, row));
    }
    return h;
  }

  vector<Real> response_;
  bool current_ = false;
  Columns constraints_;  // At most one kind has any.
  std::vector<int> row_slots_;
  sparse_matrix<Real> joint_;
  sparse_factor<Real> factor_;
};

}  // namespace smallarea::detail
