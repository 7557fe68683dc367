// The share of each area's households that are below the poverty line, by the logistic mixed model.
// Any other yes-or-no outcome is mapped the same way. Run it in a folder that `smallarea simulate`
// wrote.
#include <iostream>
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/io.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"I(welfare < line) ~ x1 + x2 + x3 + x4 + x5", survey};
  const logistic_mixed model{columns.response(survey),
                             columns.covariates(survey),
                             survey.labels("area"),
                             {.names = columns.names()}};
  const logistic_fit fitted = fit(model);
  std::cerr << summarise(fitted);

  const csv_census census{"census.csv", columns, {.area = "area"}};
  write_estimates(std::cout, empirical_best(fitted, census));
}
