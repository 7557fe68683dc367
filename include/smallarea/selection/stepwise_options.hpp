#pragma once

#include <boost/math/special_functions/beta.hpp>
#include <smallarea/results/normality.hpp>
#include <smallarea/selection/candidates.hpp>
#include <smallarea/selection/detail/sweep.hpp>
#include <smallarea/selection/detail/term_geometry.hpp>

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

constexpr std::string_view to_string(selection_criterion criterion) {
  constexpr std::array<std::string_view, 2> names{"aic", "bic"};
  return names[static_cast<std::size_t>(criterion)];
}

struct stepwise_options {
  /// `forward` starts from the intercept; the others start from all the terms, as R's step() does.
  selection_direction direction = selection_direction::both;
  selection_criterion criterion = selection_criterion::aic;
  /// Start a search in both directions from the intercept instead.
  bool start_empty = false;
  /// No model has a higher variance inflation factor; for a term of k columns, its k-th root.
  std::optional<double> max_vif{};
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
  /// Terms that are constant or follow from others in the model, at the start or at the end.
  std::vector<std::string> aliased{};
  /// Terms that max_vif took out of the first model, or kept out of the last.
  std::vector<std::string> inflated{};
};

}  // namespace smallarea
