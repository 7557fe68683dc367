#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/selection/detail/term_geometry.hpp>

namespace smallarea {

struct lasso_options {
  int folds = 10;
  /// Choose the largest penalty whose error is within one standard error of the least, instead of
  /// the penalty with the least.
  bool one_standard_error = true;
  std::uint64_t seed = default_seed;
};

struct lasso_step {
  double penalty;
  double error;  ///< The cross-validated mean squared error.
  double error_se;
  std::vector<std::string> terms;
};

struct lasso_selection {
  std::vector<lasso_step> path;  ///< From the largest penalty down.
  index_t chosen;
  /// The chosen step's terms, with the margins of any interactions added.
  std::vector<std::string> terms;
  /// Terms that are constant, or follow from the chosen ones.
  std::vector<std::string> aliased{};
};

}  // namespace smallarea

namespace smallarea::detail {

/// Block coordinate descent for the group lasso, on cross products. Each term's columns are made
/// orthonormal, which gives its update a closed form and, for one column, the usual lasso on
/// standardised covariates.
template <real_scalar Real>
class group_lasso {
 public:
  group_lasso(const matrix<Real>& products, const std::vector<model_term>& terms) {
    const index_t target = products.rows() - 1;
    means_ = products.col(0) / products(0, 0);
    const matrix<Real> covariance = products / products(0, 0) - means_ * means_.transpose();
    basis_ = matrix<Real>::Zero(target + 1, target);
    index_t used = 0;
    for (const model_term& term : terms) {
      const vector<Real> scale = products.diagonal()(term.columns) / products(0, 0);
      const matrix<Real> root = invert_semidefinite<Real>(covariance(term.columns, term.columns),
                                                          scale, epsilon_to<Real>(0.7))
                                    .root;
      for (index_t i = 0; i < root.rows(); ++i)
        basis_.row(term.columns[i]).segment(used, root.cols()) = root.row(i);
      blocks_.emplace_back(used, root.cols());
      used += root.cols();
    }
    const matrix<Real> half = covariance * basis_;
    gram_ = basis_.transpose() * half;
    gradient_ = half.row(target).transpose();
    solution_ = vector<Real>::Zero(target);
    tolerance_ = epsilon_to<Real>(0.8) * covariance(target, target);
  }

  /// The least penalty that keeps every term out.
  [[nodiscard]] Real largest_penalty() const {
    Real largest = 0;
    for (const auto& [first, size] : blocks_) {
      if (size > 0)
        largest = std::max(largest, Real(gradient_.segment(first, size).norm() / sqrt(Real(size))));
    }
    return largest * (1 + 16 * epsilon<Real>());
  }

  /// Starts from the last solution.
  void solve(const Real& penalty) {
    constexpr int most_sweeps = 5000;
    Real moved = infinity<Real>();
    vector<Real> step;
    for (int sweep = 0; sweep < most_sweeps && moved > tolerance_; ++sweep) {
      checkpoint();
      moved = 0;
      for (const auto& [first, size] : blocks_) {
        step = gradient_.segment(first, size) + solution_.segment(first, size);
        const Real length = step.norm();
        const Real cut = penalty * sqrt(Real(size));
        step = step * (length > cut ? Real(1 - cut / length) : Real(0)) -
               solution_.segment(first, size);
        if (step.isZero(0)) continue;
        solution_.segment(first, size) += step;
        for (index_t j = 0; j < size; ++j) gradient_ -= step[j] * gram_.col(first + j);
        moved += step.squaredNorm();
      }
    }
  }

  [[nodiscard]] bool has(std::size_t term) const {
    return !solution_.segment(blocks_[term].first, blocks_[term].second).isZero(0);
  }

  /// The mean squared error on other rows, given their cross products.
  [[nodiscard]] Real error(const matrix<Real>& products) const {
    vector<Real> contrast = basis_ * solution_;
    contrast[contrast.size() - 1] = -1;
    contrast[0] = -contrast.dot(means_);
    const vector<Real> image = products * contrast;
    return contrast.dot(image) / products(0, 0);
  }

 private:
  vector<Real> means_;
  matrix<Real> basis_;
  std::vector<std::pair<index_t, index_t>> blocks_;
  matrix<Real> gram_;
  vector<Real> gradient_;
  vector<Real> solution_;
  Real tolerance_;
};

template <real_scalar Real>
lasso_selection search_lasso(const candidates<Real>& pool, const vector<Real>& weights,
                             const lasso_options& options) {
  constexpr int steps = 100;
  require_at_least("select_lasso", "folds", options.folds, 2);
  require_at_least("select_lasso", "number of rows", pool.rows(), std::max(options.folds, 4));
  const std::vector<index_t> order =
      shuffled(pool.rows(), random_stream{options.seed, {fold_stream}});
  std::vector<matrix<Real>> held_out;
  matrix<Real> all = matrix<Real>::Zero(pool.data.cols(), pool.data.cols());
  for (int fold = 0; fold < options.folds; ++fold) {
    const std::vector<index_t> rows(order.begin() + pool.rows() * fold / options.folds,
                                    order.begin() + pool.rows() * (fold + 1) / options.folds);
    all += held_out.emplace_back(
        cross_product<Real>(pool.data(rows, Eigen::indexing::all), weights(rows)));
  }
  group_lasso<Real> whole{all, pool.terms};
  std::vector<group_lasso<Real>> trained;
  trained.reserve(held_out.size());
  for (const matrix<Real>& fold : held_out) trained.emplace_back(all - fold, pool.terms);

  lasso_selection result{{}, 0, {}};
  const Real largest = whole.largest_penalty();
  const double depth = pool.rows() > pool.target() ? 1e-4 : 1e-2;
  for (int step = 0; step < steps; ++step) {
    const Real penalty = largest * Real(std::pow(depth, step / (steps - 1.0)));
    vector<Real> errors(options.folds);
    vector<Real> shares(options.folds);
    for (int fold = 0; fold < options.folds; ++fold) {
      trained[fold].solve(penalty);
      errors[fold] = trained[fold].error(held_out[fold]);
      shares[fold] = held_out[fold](0, 0) / all(0, 0);
    }
    const Real mean = shares.dot(errors);
    const Real variance =
        shares.dot((errors.array() - mean).square().matrix()) / Real(options.folds - 1);
    result.path.push_back({static_cast<double>(penalty),
                           static_cast<double>(mean),
                           static_cast<double>(sqrt(variance)),
                           {}});
    whole.solve(penalty);
    for (std::size_t t = 0; t < pool.terms.size(); ++t) {
      if (whole.has(t)) result.path.back().terms.push_back(pool.terms[t].name);
    }
  }
  const lasso_step& best = *std::ranges::min_element(result.path, {}, &lasso_step::error);
  while (result.path[result.chosen].error >
         best.error + (options.one_standard_error ? best.error_se : 0))
    ++result.chosen;
  std::vector<bool> kept(pool.terms.size());
  for (std::size_t t = 0; t < kept.size(); ++t) {
    if (std::ranges::count(result.path[result.chosen].terms, pool.terms[t].name) == 0) continue;
    kept[t] = true;
    for (const index_t margin : pool.terms[t].margins) kept[margin] = true;
  }
  term_geometry<Real> geometry{pool};
  for (std::size_t t = 0; t < kept.size(); ++t) {
    if (!kept[t] || geometry.aliased(t)) continue;
    geometry.toggle(t);
    result.terms.push_back(pool.terms[t].name);
  }
  for (std::size_t t = 0; t < kept.size(); ++t) {
    if (!geometry.has(t) && geometry.aliased(t)) result.aliased.push_back(pool.terms[t].name);
  }
  return result;
}

}  // namespace smallarea::detail

namespace smallarea {

/// Chooses the terms of a linear model with an intercept by the cross-validated (group) lasso.
/// There may be more columns than rows.
template <real_vector Response, real_matrix Covariates>
lasso_selection select_lasso(const Response& response, const Covariates& covariates,
                             std::vector<model_term> terms, const lasso_options& options = {},
                             const per_row<scalar_of<Response>>& weight = {}) {
  using Real = scalar_of<Response>;
  const detail::candidates<Real> pool{detail::to_vector<Real>(response),
                                      detail::to_matrix<Real>(covariates), std::move(terms)};
  return detail::search_lasso(
      pool, detail::expand_rows(weight, "select", "weight", pool.rows(), number_rule::positive),
      options);
}

}  // namespace smallarea
