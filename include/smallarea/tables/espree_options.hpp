#pragma once

#include <smallarea/survey/direct.hpp>
#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/tables/spree.hpp>

namespace smallarea {

/// How the variance that comes from the pseudo-census is worked out.
enum class census_variance {
  replication,    ///< Each of its replicates is fitted to the margins.
  linearisation,  ///< Each one's effect is taken from the fit's derivatives.
};

constexpr std::string_view to_string(census_variance method) {
  return method == census_variance::replication ? "replication" : "linearisation";
}

/// The later survey's households.
template <real_scalar Real>
struct basic_espree_survey {
  survey_design<Real> design;
  /// Their labels in the dimensions of the margins. Those of the area and the further levels, if
  /// given, add sample sizes and the comparison with direct estimates.
  std::vector<level> columns;
  per_row<Real> size{};        ///< Household sizes, if the table counts people.
  std::vector<bool> subset{};  ///< If not empty, the rows to use.
};

using espree_survey = basic_espree_survey<double>;

struct espree_options {
  share_options report;
  /// The survey's margins that the table must meet, such as {{"poor", "roof"}, {"urban"}}.
  std::vector<std::vector<std::string>> margins;
  table_fit_options fit{.empty = {0.0001}};
  smallarea::executor executor{};
  progress_callback progress{};
  smallarea::census_variance census_variance = census_variance::replication;
  /// By default the areas' drift is added to the standard errors, in double precision. This gives
  /// the published method's instead.
  bool textbook = false;
};

/// Updated shares with these further columns: count and count_se; survey_variance and
/// census_variance, the two parts of the share's variance; and above the area level, direct,
/// direct_se and z.
template <real_scalar Real>
struct basic_espree_results : estimates<Real> {
  fit_summary fit{};
  /// The survey's totals with their standard errors. Each has its margin as the level, its
  /// categories as the area, and the table's own total as the population.
  std::vector<estimate<Real>> margins{};
};

using espree_results = basic_espree_results<double>;

}  // namespace smallarea
