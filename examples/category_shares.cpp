// The shares of a variable's categories in each area, and a rate among two of them, as an
// unemployment rate is among the labour force. Run it in a folder that `smallarea simulate` wrote.
#include <iostream>
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/io.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"~ x1 + x4", survey};
  const category_options sector{"x3",
                                {{"industry_off_farm", {"industry"}, {"industry", "services"}}}};
  std::vector<logistic_fit<double>> fits;
  for (const logistic_mixed<double>& model :
       category_models(survey.labels("x3"), columns.covariates(survey), survey.labels("area"),
                       sector, {.names = columns.names()}))
    fits.push_back(fit(model));

  const csv_census census{"census.csv", columns, {.area = "area"}};
  write_estimates(std::cout, empirical_best(fits, census));
}
