// Mean welfare by area when only the areas' covariate means are known. Here they are worked out
// from the census that `smallarea simulate` wrote to the current folder.
#include <iostream>
#include <smallarea/io.hpp>
#include <smallarea/unit_level/eblup.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5", survey};
  const nested_error model{columns.response(survey), columns.covariates(survey),
                           survey.labels("area")};

  const csv_table census{"census.csv"};
  const matrix<double> covariates = columns.covariates(census);
  const labels areas = census.labels("area");
  matrix<double> sums = matrix<double>::Zero(areas.groups(), columns.columns());
  for (Eigen::Index row = 0; row < census.rows(); ++row)
    sums.row(areas.codes()[row]) += covariates.row(row);
  const vector<double> households = sums.col(0);

  const area_means means{
      households.cwiseInverse().asDiagonal() * sums, areas.names(), {.population = households}};
  write_estimates(std::cout, eblup(fit(model), means));
}
