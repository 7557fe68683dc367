#pragma once

#include <smallarea/unit_level/three_level_options.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct three_level_data {
  transformation<Real> scale;
  vector<Real> welfare;
  labels areas;
  labels psus;           ///< Numbered across areas and groups.
  matrix<Real> columns;  ///< Standardised: each group's covariates, and then the response.
  two_fold_statistics<Real> statistics;
  /// The original coefficients are shift + map * the standardised ones.
  matrix<Real> map;
  vector<Real> shift;
  Real response_mean;
  Real response_sd;
  std::vector<std::string> names;
};

template <real_scalar Real>
std::shared_ptr<const three_level_data<Real>> prepare_three_level(
    vector<Real> welfare, matrix<Real> x, labels areas, const labels& psus,
    three_level_options<Real> options) {
  constexpr std::string_view name = "three_level";
  const index_t rows = welfare.size();
  const index_t p = x.cols();
  const bool grouped = !options.groups.empty();
  const labels groups = grouped ? options.groups : labels{std::vector<int>(rows)};
  require_length(name, "each column of covariates", x.rows(), rows);
  for (const index_t size : {areas.size(), psus.size(), groups.size()})
    require_length(name, "each set of labels", size, rows);
  const conditioned_design<Real> checked{name, x, options.names};
  for (const std::vector<index_t>& members : options.groups.members()) {
    [[maybe_unused]] const conditioned_design<Real> own{
        "three_level, in the group " + in_quotes(groups[members[0]]), x(members, Eigen::all),
        options.names};
  }
  const vector<Real> response = transform_welfare(name, options.transformation, welfare);
  if (response.minCoeff() == response.maxCoeff()) reject(name, ": the response is constant");
  if (options.standardise && !(checked.intercept() && x(0, *checked.intercept()) == 1))
    reject(name, ": the model needs an intercept");

  const auto spread = [&](const vector<Real>& values) -> Real {
    return sqrt((values.array() - values.mean()).square().sum() / Real(rows - 1));
  };
  const Real mean = options.standardise ? response.mean() : Real(0);
  const Real sd = options.standardise ? spread(response) : Real(1);
  matrix<Real> block = sd * matrix<Real>::Identity(p, p);
  for (index_t j = 0; j < p && options.standardise; ++j) {
    if (j == checked.intercept()) continue;
    const Real centre = x.col(j).mean();
    const Real unit = spread(x.col(j));
    x.col(j) = (x.col(j).array() - centre) / unit;
    block(j, j) /= unit;
    block(*checked.intercept(), j) = -centre * block(j, j);
  }
  const index_t width = p * groups.groups();
  matrix<Real> columns = matrix<Real>::Zero(rows, width + 1);
  for (index_t row = 0; row < rows; ++row)
    columns.row(row).segment(p * groups.codes()[row], p) = x.row(row);
  columns.col(width) = (response.array() - mean) / sd;
  matrix<Real> map = matrix<Real>::Zero(width, width);
  vector<Real> shift = vector<Real>::Zero(width);
  std::vector<std::string> names;
  for (index_t g = 0; g < groups.groups(); ++g) {
    map.block(g * p, g * p, p, p) = block;
    shift[g * p + checked.intercept().value_or(0)] = mean;
    for (const std::string& covariate : checked.names())
      names.push_back(grouped ? covariate + '[' + groups.names()[g] + ']' : covariate);
  }
  const labels cells = nest_labels(areas, groups);
  labels nested = nest_labels(cells, psus);
  if (nested.groups() == rows)
    reject(name,
           ": every PSU has one household, so the PSU and unit variances cannot be told apart");
  if (nested.groups() == cells.groups())
    reject(name, ": every area has one PSU, so the area and PSU variances cannot be told apart");
  two_fold_statistics<Real> statistics{columns, cells, nested};
  return std::make_shared<const three_level_data<Real>>(three_level_data<Real>{
      std::move(options.transformation), std::move(welfare), std::move(areas), std::move(nested),
      std::move(columns), std::move(statistics), std::move(map), std::move(shift), mean, sd,
      std::move(names)});
}

}  // namespace smallarea::detail
