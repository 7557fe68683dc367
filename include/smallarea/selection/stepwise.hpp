#pragma once

#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/results/normality.hpp>
#include <smallarea/selection/detail/term_geometry.hpp>
#include <smallarea/selection/stepwise_options.hpp>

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
  return {(1 / ratio - 1) * left / extra, detail::beta_cdf<double>(left / 2, extra / 2, ratio)};
}

}  // namespace smallarea

namespace smallarea::detail {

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

/// Puts in every term that is not aliased, and then takes out the most inflated until none is above
/// the limit.
template <real_scalar Real>
void start_full(const candidates<Real>& pool, const stepwise_options& options,
                term_geometry<Real>& model, stepwise_selection& result) {
  index_t size = 1;
  // A term may be listed before its margins.
  for (index_t before = 0; std::exchange(before, size) < size;) {
    for (std::size_t t = 0; t < pool.terms.size(); ++t) {
      if (model.has(t) || !model.may_move(t) || model.aliased(t)) continue;
      model.toggle(t);
      size += std::ssize(pool.terms[t].columns);
    }
  }
  for (std::size_t t = 0; t < pool.terms.size(); ++t) {
    if (!model.has(t)) result.aliased.push_back(pool.terms[t].name);
  }
  if (size >= pool.rows()) {
    reject("select: the ", pool.target(), " coefficients fit the ", pool.rows(),
           " rows exactly. Use fewer terms, {direction = forward} or the lasso");
  }
  while (options.max_vif && model.worst_inflation() > *options.max_vif * (1 + 1e-9)) {
    std::size_t worst = 0;
    double highest = 0;
    for (std::size_t t = 0; t < pool.terms.size(); ++t) {
      if (!model.has(t) || !model.may_move(t) || model.column_inflation(t) < highest) continue;
      highest = model.column_inflation(worst = t);
    }
    model.toggle(worst);
    result.inflated.push_back(pool.terms[worst].name);
  }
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
    checkpoint();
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
  term_geometry<Real> geometry{pool};
  stepwise_selection result{0, {}, {}};
  const auto note = [&](std::vector<std::string>& list, std::size_t t) {
    if (std::ranges::count(list, terms[t].name) == 0) list.push_back(terms[t].name);
  };
  const auto allowed = [&](std::size_t t) -> bool {
    if (options.direction ==
        (chosen[t] ? selection_direction::forward : selection_direction::backward))
      return false;
    return geometry.may_move(t) &&
           (chosen[t] || (size + change(t) < pool.rows() && !geometry.aliased(t)));
  };
  const auto inflates = [&](std::size_t t) -> bool {
    if (chosen[t] || !options.max_vif) return false;
    term_geometry<Real> larger = geometry;
    larger.toggle(t);
    return larger.worst_inflation() > *options.max_vif * (1 + 1e-9);
  };

  if (options.max_vif && !(*options.max_vif >= 1))
    reject("select: {max_vif} is ", *options.max_vif, "; expected at least 1");
  if (options.direction == selection_direction::backward ||
      (options.direction == selection_direction::both && !options.start_empty))
    start_full(pool, options, geometry, result);
  model.toggle({0});
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (geometry.has(t)) move(t);
  }
  result.start = score({}, size);
  for (double current = result.start;;) {
    if (geometry.fits_exactly())
      reject("select: the terms fit the response exactly. Leave out those that it is made from");
    std::optional<std::size_t> best;
    double lowest =
        current - 1e-7;  // The gain must be more than rounding, or the search could cycle.
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const double value = allowed(t) ? score(terms[t].columns, size + change(t)) : current;
      if (value >= lowest || inflates(t)) continue;
      lowest = value;
      best = t;
    }
    if (!best) break;
    current = lowest;
    geometry.toggle(*best);
    if (geometry.fits_exactly()) continue;
    result.path.push_back({terms[*best].name, !chosen[*best], std::ssize(terms[*best].columns),
                           current, f_test(*best)});
    move(*best);
  }
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (chosen[t]) {
      result.terms.push_back(
          {terms[t].name, std::ssize(terms[t].columns), f_test(t), geometry.inflation(t)});
      std::erase(result.aliased, terms[t].name);
      std::erase(result.inflated, terms[t].name);
    } else if (geometry.aliased(t)) {
      note(result.aliased, t);
    } else if (allowed(t) && inflates(t)) {
      note(result.inflated, t);
    }
  }
  return result;
}

}  // namespace smallarea::detail

namespace smallarea {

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

  const vector<Real> weights =
      detail::expand_rows(weight, "select", "weight", pool.rows(), number_rule::positive);
  return detail::search_stepwise(
      pool, detail::linear_deviance<Real>{pool, weights / weights.mean()}, options);
}

}  // namespace smallarea
