#pragma once

#include <smallarea/core/random.hpp>
#include <smallarea/selection/candidates.hpp>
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
