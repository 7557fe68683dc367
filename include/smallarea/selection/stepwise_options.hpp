#pragma once

#include <smallarea/results/test_result.hpp>

namespace smallarea {

enum class selection_direction { both, forward, backward };
enum class selection_criterion { aic, bic };

constexpr std::string_view to_string(selection_criterion criterion) {
  return detail::name_of(criterion, {"aic", "bic"});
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
