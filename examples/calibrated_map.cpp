// Estimates whose standard errors allow for the model's misfit, on the headers alone.
#include <iostream>
#include <smallarea/smallarea.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5", survey};
  const nested_error_fit fitted =
      fit(nested_error{columns.response(survey),
                       columns.covariates(survey),
                       survey.labels("area"),
                       {.transformation = log_transformation{}, .names = columns.names()}});
  const csv_census census{"census.csv", columns, {.area = "area", .line = "line"}};

  const auto results =
      calibrated(empirical_best(fitted, census), fitted, {.line = survey.numbers("line")});
  for (const finding& found : results.findings) std::cerr << found.message << '\n';
  write_estimates(std::cout, results);
}
