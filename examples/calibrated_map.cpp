// A map that is calibrated to its survey, as the program's eb makes it, on the headers alone.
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
                       {.transformation = log_shift_transformation{}, .names = columns.names()}});
  const csv_census census{"census.csv", columns, {.area = "area", .line = "line"}};

  const auto results = empirical_best(fitted, census, {.survey = {.line = survey.numbers("line")}});
  for (const finding& found : results.findings) std::cerr << found.message << '\n';
  write_estimates(std::cout, results);
}
