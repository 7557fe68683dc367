#pragma once

#include <boost/math/special_functions/beta.hpp>
#include <smallarea/core/detail/conditioned_design.hpp>
#include <smallarea/posterior/normality.hpp>
#include <smallarea/survey/candidates.hpp>
#include <smallarea/survey/detail/sweep.hpp>

namespace smallarea {

/// Whether a larger model's extra terms are needed, from the residual sums of squares and degrees
/// of freedom of the two.
inline test_result partial_f_test(double smaller_squares, index_t smaller_freedom,
                                  double larger_squares, index_t larger_freedom) {
  detail::require_at_least("partial_f_test", "larger_freedom", larger_freedom, 1);
  detail::require_at_least("partial_f_test", "smaller_freedom", smaller_freedom,
                           larger_freedom + 1);
  detail::require("partial_f_test", "squares", 0, smaller_squares, number_rule::positive);
  detail::require("partial_f_test", "squares", 1, larger_squares, number_rule::positive);
  const auto extra = static_cast<double>(smaller_freedom - larger_freedom);
  const auto left = static_cast<double>(larger_freedom);
  const double ratio = std::min(larger_squares / smaller_squares, 1.0);
  return {(1 / ratio - 1) * left / extra, boost::math::ibeta(left / 2, extra / 2, ratio)};
}

enum class selection_direction { both, forward, backward };
enum class selection_criterion { aic, bic };

struct stepwise_options {
  /// `forward` starts from the intercept; the others start from all the terms, as R's step() does.
  selection_direction direction = selection_direction::both;
  selection_criterion criterion = selection_criterion::aic;
  /// Start a search in both directions from the intercept instead.
  bool start_empty = false;
};

struct selection_step {
  std::string term;
  bool added;
  index_t columns;
  double criterion;  ///< Of the model after the step.
  test_result f_test;
};

struct selected_term {
  std::string name;
  index_t columns;
  test_result f_test;  ///< Against the chosen model without it.
  /// The variance inflation factor; for several columns, Fox and Monette's generalised one.
  double vif;
};

struct stepwise_selection {
  double start;  ///< The criterion of the first model.
  std::vector<selection_step> path;
  std::vector<selected_term> terms;
};

namespace detail {

/// The fit of a linear model with some terms in it: minus twice its log-likelihood, as R's
/// extractAIC() has it.
template <real_scalar Real>
class linear_deviance {
 public:
  static constexpr index_t other_parameters = 0;

  linear_deviance(const candidates<Real>& pool, const vector<Real>& weights)
      : rows_(pool.rows()), state_{cross_product(pool.data, weights)} {}

  void toggle(const std::vector<index_t>& columns) { state_.toggle(columns); }

  [[nodiscard]] Real deviance_after(const std::vector<index_t>& columns) const {
    return rows_ * log(state_.squares_after(columns) / rows_);
  }

  /// The residual sums of squares now and after a change.
  [[nodiscard]] std::pair<Real, Real> squares_around(const std::vector<index_t>& columns,
                                                     bool /*adding*/) const {
    return {state_.squares(), state_.squares_after(columns)};
  }

 private:
  Real rows_;
  swept_regression<Real> state_;
};

template <class Deviance, class Real>
concept selection_model = real_scalar<Real> &&
    requires(Deviance& model, const std::vector<index_t>& columns) {
  model.toggle(columns);
  { model.deviance_after(columns) } -> std::convertible_to<Real>;
  model.squares_around(columns, true);
};

/// Throws unless the model with all the terms can be fitted.
template <real_scalar Real>
void require_full_model(const candidates<Real>& pool) {
  const conditioned_design<Real> design{"select", pool.data.leftCols(pool.target()), pool.names};
  const vector<Real> response = pool.data.col(pool.target());
  const vector<Real> explained =
      cholesky<Real>{design.gram()}.whiten(design.basis().transpose() * response);
  if (explained.squaredNorm() > (1 - epsilon_to<Real>(0.7)) * response.squaredNorm()) {
    reject("select: the ", pool.target(), " coefficients fit the ", pool.rows(),
           " rows exactly. Use fewer terms, or the lasso");
  }
}

/// Each term's inflation among the chosen ones: det(R11) det((R^-1)11), for correlations R.
template <real_scalar Real>
std::vector<double> inflation_factors(const candidates<Real>& pool,
                                      const std::vector<bool>& chosen) {
  const matrix<Real> correlations = cross_product(pool.data);
  swept_regression<Real> swept{correlations};
  for (std::size_t t = 0; t < chosen.size(); ++t) {
    if (chosen[t]) swept.toggle(pool.terms[t].columns);
  }
  std::vector<double> factors(chosen.size());
  for (std::size_t t = 0; t < chosen.size(); ++t) {
    const std::vector<index_t>& own = pool.terms[t].columns;
    if (!chosen[t]) continue;
    factors[t] =
        static_cast<double>(exp(cholesky<Real>{correlations(own, own)}.log_determinant() +
                                cholesky<Real>{-swept.entries()(own, own)}.log_determinant()));
  }
  return factors;
}

template <real_scalar Real, selection_model<Real> Deviance>
stepwise_selection search_stepwise(const candidates<Real>& pool, Deviance model,
                                   const stepwise_options& options) {
  const std::vector<model_term>& terms = pool.terms;
  const double penalty = options.criterion == selection_criterion::aic
                             ? 2
                             : std::log(static_cast<double>(pool.rows()));
  std::vector<bool> chosen(terms.size());
  index_t size = 1;
  const auto change = [&](std::size_t t) -> index_t {
    return (chosen[t] ? -1 : 1) * std::ssize(terms[t].columns);
  };
  const auto move = [&](std::size_t t) {
    model.toggle(terms[t].columns);
    size += change(t);
    chosen[t] = !chosen[t];
  };
  const auto score = [&](const std::vector<index_t>& columns, index_t coefficients) -> double {
    return static_cast<double>(model.deviance_after(columns)) +
           penalty * static_cast<double>(coefficients + Deviance::other_parameters);
  };
  const auto f_test = [&](std::size_t t) -> test_result {
    const std::pair<Real, Real> squares = model.squares_around(terms[t].columns, !chosen[t]);
    return partial_f_test(static_cast<double>(std::max(squares.first, squares.second)),
                          pool.rows() - std::min(size, size + change(t)),
                          static_cast<double>(std::min(squares.first, squares.second)),
                          pool.rows() - std::max(size, size + change(t)));
  };
  const auto allowed = [&](std::size_t t) -> bool {
    if (options.direction ==
        (chosen[t] ? selection_direction::forward : selection_direction::backward))
      return false;
    if (!chosen[t])
      return std::ranges::all_of(terms[t].margins, [&](index_t margin) { return chosen[margin]; });
    for (std::size_t other = 0; other < terms.size(); ++other) {
      if (chosen[other] && std::ranges::count(terms[other].margins, static_cast<index_t>(t)) > 0)
        return false;
    }
    return true;
  };

  model.toggle({0});
  if (options.direction == selection_direction::backward ||
      (options.direction == selection_direction::both && !options.start_empty)) {
    for (std::size_t t = 0; t < terms.size(); ++t) move(t);
  }
  stepwise_selection result{score({}, size), {}, {}};
  for (double current = result.start;;) {
    std::optional<std::size_t> best;
    double lowest =
        current - 1e-7;  // The gain must be more than rounding, or the search could cycle.
    for (std::size_t t = 0; t < terms.size(); ++t) {
      if (!allowed(t)) continue;
      if (const double value = score(terms[t].columns, size + change(t)); value < lowest) {
        lowest = value;
        best = t;
      }
    }
    if (!best) break;
    current = lowest;
    result.path.push_back({terms[*best].name, !chosen[*best], std::ssize(terms[*best].columns),
                           current, f_test(*best)});
    move(*best);
  }
  const std::vector<double> factors = inflation_factors(pool, chosen);
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (chosen[t])
      result.terms.push_back({terms[t].name, std::ssize(terms[t].columns), f_test(t), factors[t]});
  }
  return result;
}

}  // namespace detail

/// Chooses the terms of a linear model with an intercept, by (weighted) least squares. The rows are
/// read once; each step then updates their cross products.
template <real_vector Response, real_matrix Covariates>
stepwise_selection select_stepwise(const Response& response, const Covariates& covariates,
                                   std::vector<model_term> terms,
                                   const stepwise_options& options = {},
                                   const per_row<scalar_of<Response>>& weight = {}) {
  using Real = scalar_of<Response>;
  const detail::candidates<Real> pool{detail::to_vector<Real>(response),
                                      detail::to_matrix<Real>(covariates), std::move(terms)};
  detail::require_full_model(pool);
  const vector<Real> weights =
      weight.detail_expand("select", "weight", pool.rows(), number_rule::positive);
  return detail::search_stepwise(
      pool, detail::linear_deviance<Real>{pool, weights / weights.mean()}, options);
}

}  // namespace smallarea
