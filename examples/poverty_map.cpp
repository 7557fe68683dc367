#include <iostream>
#include <smallarea/smallarea.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5 + size", survey};
  const nested_error model{
      columns.response(survey),
      columns.covariates(survey),
      survey.labels("area"),
      {.transformation = log_shift_transformation{}, .names = columns.names()}};
  const nested_error_fit fitted = fit(model);
  std::cerr << summarise(fitted);

  const csv_census census{"census.csv", columns, {.area = "area", .line = "line", .size = "size"}};
  const prediction_options<double> options{
      .survey = {.line = survey.numbers("line"), .size = survey.numbers("size")}};
  write_estimates(std::cout, empirical_best(fitted, census, options));
}
