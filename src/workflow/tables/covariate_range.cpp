#include <smallarea/core/detail/short_rows.hpp>
#include <src/workflow/tables/covariate_range.hpp>

namespace smallarea::detail::steps {

covariate_range::covariate_range(const matrix<double>& fitted, std::vector<std::string> names)
    : names_{std::move(names)},
      low_{fitted.colwise().minCoeff().transpose()},
      high_{fitted.colwise().maxCoeff().transpose()},
      margin_{high_ - low_} {}

void covariate_range::allow_for(const vector<double>& coefficients, double enough) {
  for (index_t j = 0; j < coefficients.size(); ++j)
    margin_[j] = std::max(margin_[j], enough / abs(coefficients[j]));
}

index_t covariate_range::stray(const double* row) const {
  const Eigen::Map<const Eigen::ArrayXd> x{row, low_.size()};
  if (low_.size() == 0 ||
      ((x - high_.array()).max(low_.array() - x) - margin_.array()).maxCoeff() <= 0)
    return -1;
  index_t j = 0;
  while (j + 1 < x.size() && std::max(x[j] - high_[j], low_[j] - x[j]) <= margin_[j]) ++j;
  return j;
}

bool covariate_range::any_stray(const Eigen::Map<const row_matrix<double>>& rows) const {
  if (rows.rows() == 0) return false;
  const auto [least, greatest] = column_extremes(rows.data(), rows.rows(), rows.cols());
  return stray(least.data()) >= 0 || stray(greatest.data()) >= 0;
}

finding covariate_range::describe(const data_place& place, index_t column, double value,
                                  index_t rows, const std::vector<std::string>& areas,
                                  bool cut) const {
  const std::string fault = message(
      place.table, " has ", counted(rows, "row"),
      " with a covariate far outside the range that the model was fitted on, so ",
      cut ? "it is cut to about that range in: " : "these areas' estimates are extrapolated: ",
      join_quoted(areas), ". In the first, ");
  return with_summary({"covariate-out-of-range",
                       message(fault, in_quotes(names_[column]), " is ", format_number(value, 10),
                               ", and the range is ", low_[column], " to ", high_[column],
                               ". If that is a code for a missing value, list it in {missing}; "
                               "otherwise check the units"),
                       {{"rows", rows}, {"value", value}},
                       {place.table, place.position, names_[column]}},
                      message(fault, "the covariate is ", in_quotes(names_[column])));
}

std::optional<finding> check_area_rows(const covariate_range& range, const row_matrix<double>& rows,
                                       const labels& areas, const std::string& table) {
  std::vector<std::string> strays;
  index_t first = -1;
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (range.stray(rows.row(row).data()) < 0) continue;
    if (strays.empty()) first = row;
    strays.push_back(areas[row]);
  }
  if (strays.empty()) return std::nullopt;
  const index_t column = range.stray(rows.row(first).data());
  return range.describe({table}, column, rows(first, column), std::ssize(strays), strays);
}

}  // namespace smallarea::detail::steps
