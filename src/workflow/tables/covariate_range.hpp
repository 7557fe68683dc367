#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/vectors.hpp>

namespace smallarea::detail::steps {

/// Watches for covariates far outside the range that a model was fitted on, as codes for missing
/// values are. Far is by more than that range again.
class covariate_range {
 public:
  covariate_range() = default;
  covariate_range(const matrix<double>& fitted, std::vector<std::string> names);
  /// Passes over values that would move a prediction by less than `enough`.
  void allow_for(const vector<double>& coefficients, double enough);

  /// The first column in which a row is far out, or -1.
  [[nodiscard]] index_t stray(const double* row) const;

  /// Whether any row is far out. The columns' extremes tell that sooner than each row would.
  [[nodiscard]] bool any_stray(const Eigen::Map<const row_matrix<double>>& rows) const;

  /// `areas` are those that have such a row, and `value` is the first one's. `cut` says that such
  /// values have been cut to about the range.
  [[nodiscard]] finding describe(const data_place& place, index_t column, double value,
                                 index_t rows, const std::vector<std::string>& areas,
                                 bool cut = false) const;

 private:
  std::vector<std::string> names_;
  vector<double> low_;
  vector<double> high_;
  vector<double> margin_;
};

/// The same for a table with a row for each area.
std::optional<finding> check_area_rows(const covariate_range& range, const row_matrix<double>& rows,
                                       const labels& areas, const std::string& table);

}  // namespace smallarea::detail::steps
