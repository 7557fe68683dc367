// One EB job from text to text, for other compilers, standard libraries and processors.
#if defined(_WIN32)
#include <windows.h>
#endif

#include <iostream>
#include <smallarea/smallarea.hpp>

int main() {
  // Two areas that mirror each other about the line, so that exactly half of all are poor.
  const auto rows =
      smallarea::input::from_text("rows", "area,y\na,7.5\na,8\na,9\nb,11\nb,12\nb,12.5\n");
  const smallarea::csv_table survey{rows};
  const smallarea::model_columns columns{"y ~ 1", survey};
  const auto fitted = fit(smallarea::nested_error{
      columns.response(survey), columns.covariates(survey), survey.labels("area")});
  const smallarea::csv_census census{rows, columns, {.area = "area", .line = 10.0}};
  const auto results =
      calibrated(empirical_best(fitted, census, {.overall = true}), fitted, {.line = 10.0});
  write_estimates(std::cout, results);
  const smallarea::estimate<double>& rate = results.at("all", "fgt0");
  return std::abs(rate.value - 0.5) < 1e-9 && rate.se > 0 ? 0 : 1;
}
